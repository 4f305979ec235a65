// Writes a FIFO's words into a ring of picture buffers, through AXI4. A buffer is named by its first page's address.
module archsim_writer #(
    parameter WORD_BYTES = 8,
    parameter BASE = 0,
    parameter STRIDE = 176,
    parameter LINE = 171,
    parameter ROWS = 768,
    parameter BURST = 32,
    parameter TILE_ROWS = 1,
    parameter PITCH = 135168,
    parameter BUFFERS = 2,
    parameter HAND_OVER = 0,
    parameter AW = 20,
    parameter PW = 10
) (
    input  wire          clk,
    input  wire          rst,
    input  wire [PW-1:0] level,
    input  wire          valid,
    output wire          pop,
    input  wire          space,    // no reader still needs the words that the next burst covers
    input  wire [AW-1:0] reading,  // the buffer that a frame buffer's reader has
    output wire          raise,
    output wire          starts,   // it raises a picture's first burst
    output reg  [AW-1:0] newest,   // the last whole picture
    output reg           filled,
    output wire [31:0]   awaddr,
    output reg  [7:0]    awlen,
    output reg           awvalid,
    input  wire          awready,
    output wire          wlast,
    output wire          wvalid,
    input  wire          wready,
    input  wire          bvalid
);
  localparam BW = $clog2(BURST + 1);
  localparam [31:0] PAGES = ~(4096 / WORD_BYTES - 1), ORIGIN = BASE & PAGES, START = BASE & ~PAGES;
  localparam [31:0] STEP = PITCH, LAST = ORIGIN + (BUFFERS - 1) * PITCH;
  wire [AW-1:0] address;
  wire [BW-1:0] words;
  wire          first;
  reg  [AW-1:0] buffer, requested;
  reg  [BW-1:0] beats;
  reg  [7:0]    unanswered;
  reg           started, enough;
  reg  [AW-1:0] next, beyond;  // requests are far enough apart for these to follow `buffer`
  wire          skips = HAND_OVER != 0 && BUFFERS > 2 && started && next == reading;
  wire [AW-1:0] target = (skips ? beyond : next) & PAGES[AW-1:0];
  wire [31:0]   length = {{(32 - BW) {1'b0}}, words};
  wire          may = HAND_OVER != 0 ? (first ? unanswered == 0 : unanswered != 8'hff) : space;

  archsim_bursts #(
      .WORD_BYTES(WORD_BYTES), .BASE(START), .STRIDE(STRIDE), .LINE(LINE), .ROWS(ROWS), .BURST(BURST),
      .TILE_ROWS(TILE_ROWS), .AW(AW)
  ) bursts (.clk(clk), .rst(rst), .advance(raise), .address(address), .words(words), .first(first));

  assign raise  = enough && may;
  assign starts = raise && first;
  assign awaddr = {{(32 - AW) {1'b0}}, requested} << $clog2(WORD_BYTES);
  assign wvalid = beats != 0 && valid;
  assign wlast  = beats == 1;
  assign pop    = wvalid && wready;

  always @(posedge clk) begin
    next   <= (buffer == LAST[AW-1:0] ? ORIGIN[AW-1:0] : buffer + STEP[AW-1:0]) & PAGES[AW-1:0];
    beyond <= (next == LAST[AW-1:0] ? ORIGIN[AW-1:0] : next + STEP[AW-1:0]) & PAGES[AW-1:0];
    enough <= !rst && !raise && !awvalid && beats == 0 && level >= length[PW-1:0];
    if (raise) begin
      requested <= first ? target | START[AW-1:0] : address + buffer;
      awlen     <= length[7:0] - 1'b1;
    end
    if (bvalid && first && unanswered == 1) newest <= buffer;
    if (rst) begin
      {awvalid, beats, unanswered, started, filled} <= 0;
      buffer <= LAST[AW-1:0];
    end else begin
      awvalid <= raise || (awvalid && !awready);
      if (raise && first) {buffer, started} <= {target, 1'b1};
      if (raise) beats <= words;
      else if (pop) beats <= beats - 1'b1;
      if (raise != bvalid) unanswered <= unanswered + {{7{bvalid}}, 1'b1};
      if (bvalid && first && unanswered == 1) filled <= 1'b1;
    end
  end
endmodule
