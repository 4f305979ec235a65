// Marks an AXI4-Stream's start of frame and end of line.
module archsim_marks #(
    parameter COLUMNS = 1920,
    parameter ROWS = 1080
) (
    input  wire clk,
    input  wire rst,
    input  wire move,
    output reg  starts_frame,
    output wire ends_line
);
  localparam CW = $clog2(COLUMNS + 1);
  localparam RW = $clog2(ROWS + 1);
  localparam [31:0] LAST_COLUMN = COLUMNS - 1, LAST_ROW = ROWS - 1;
  reg  [CW-1:0] column;
  reg  [RW-1:0] row;
  wire          ends_frame = ends_line && row == LAST_ROW[RW-1:0];

  assign ends_line = column == LAST_COLUMN[CW-1:0];

  always @(posedge clk) begin
    if (rst || (move && ends_line)) column <= 0;
    else if (move) column <= column + 1'b1;
    if (rst || (move && ends_frame)) row <= 0;
    else if (move && ends_line) row <= row + 1'b1;
    if (rst || move) starts_frame <= rst || ends_frame;
  end
endmodule
