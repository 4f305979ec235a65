// Delays a word by DEPTH enabled clocks.
module archsim_line #(
    parameter WIDTH = 8,
    parameter DEPTH = 1920,
    parameter STYLE = 2,
    parameter TILE_DEPTH = 2048,
    parameter TILE_WIDTH = 9
) (
    input  wire             clk,
    input  wire             rst,
    input  wire             enable,
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
  localparam AW = $clog2(DEPTH);
  localparam [31:0] LAST = DEPTH - 1;
  reg  [AW-1:0] address;
  wire [AW-1:0] next = address == LAST[AW-1:0] ? {AW{1'b0}} : address + 1'b1;

  always @(posedge clk)
    if (rst) address <= 0;
    else if (enable) address <= next;

  archsim_ram #(.WIDTH(WIDTH), .DEPTH(DEPTH), .STYLE(STYLE), .TILE_DEPTH(TILE_DEPTH), .TILE_WIDTH(TILE_WIDTH)) ram (
      .write_clk(clk), .write(enable), .write_address(address), .write_data(in),
      .read_clk(clk), .read(enable), .read_address(next), .read_data(out));
endmodule
