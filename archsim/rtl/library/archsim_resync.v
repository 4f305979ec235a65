// Follows an input's marks, so that whole pictures pass: it waits for a start of frame, pads what is short, and drops
// what is long. A good picture passes with no delay. While it pads, the input must wait.
module archsim_resync #(
    parameter COLUMNS = 1920,
    parameter ROWS = 1080
) (
    input  wire       clk,
    input  wire       rst,
    input  wire       tvalid,
    input  wire       tuser,
    input  wire       tlast,
    output wire       tready,
    input  wire       room,
    output wire       move,   // a beat enters the FIFO
    output wire       pads,   // it is a black one
    output reg  [3:0] faults  // for one clock each, from bit 0: short line, long line, short frame, long frame
);
  reg  pads_line, pads_frame, drops_line;
  reg  has_passed;  // a beat, since the reset or the last frame that was too long
  wire starts_frame, ends_line;
  wire marks_start = tvalid && tuser;
  wire is_cut_short = marks_start && !starts_frame && !pads_line;
  wire drops = !marks_start && (drops_line || starts_frame);
  wire passes = tvalid && room && !pads && !drops;
  wire ends_early = passes && tlast && !ends_line;
  wire ends_late = passes && !tlast && ends_line;
  wire runs_over = tvalid && !tuser && starts_frame && !drops_line && has_passed;

  archsim_marks #(.COLUMNS(COLUMNS), .ROWS(ROWS)) position (
      .clk(clk), .rst(rst), .move(move), .starts_frame(starts_frame), .ends_line(ends_line));

  assign pads   = pads_line || is_cut_short || (pads_frame && !starts_frame);
  assign tready = !pads && (drops || room);
  assign move   = passes || (pads && room);

  always @(posedge clk)
    if (rst) {pads_line, pads_frame, drops_line, has_passed, faults} <= 0;
    else begin
      pads_line  <= ends_early || (pads_line && !(room && ends_line));
      pads_frame <= is_cut_short || (pads_frame && !starts_frame);
      drops_line <= ends_late || (drops_line && !(tvalid && (tlast || tuser)));
      has_passed <= passes || (has_passed && !runs_over);
      faults     <= {runs_over, is_cut_short && !pads_frame, ends_late, ends_early};
    end
endmodule
