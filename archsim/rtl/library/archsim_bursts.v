// Walks through a picture's bursts, which end at BURST words, at a 4 KB boundary and at a line's end.
// Addresses and lengths are in words. `words` is right from the second clock after `advance`.
module archsim_bursts #(
    parameter WORD_BYTES = 8,
    parameter BASE = 0,
    parameter STRIDE = 176,
    parameter LINE = 171,
    parameter ROWS = 768,
    parameter BURST = 32,
    parameter TILE_ROWS = 1,  // above 1, a burst is one row of a tile, and each tile is in one piece
    parameter AW = 20,
    parameter BW = $clog2(BURST + 1)
) (
    input  wire          clk,
    input  wire          rst,
    input  wire          advance,
    output reg  [AW-1:0] address,
    output reg  [BW-1:0] words,
    output reg           first
);
  localparam PAGE = 4096 / WORD_BYTES;
  localparam GW = $clog2(PAGE);
  localparam LW = $clog2(LINE + 1);
  localparam RW = $clog2(ROWS + 1);
  // Bursts that start on multiples of their own length never meet a page's end.
  localparam ALIGNED = BASE % BURST == 0 && STRIDE % BURST == 0 && PAGE % BURST == 0;
  localparam [31:0] START = BASE, GAP = STRIDE - LINE, LENGTH = LINE, LAST_ROW = ROWS - 1, MOST = BURST;
  localparam [31:0] TILE = BURST * TILE_ROWS, LAST_TILE = (LINE - 1) / BURST * TILE;
  localparam [31:0] NEXT_ROW = BURST - LAST_TILE, NEXT_BAND = STRIDE * TILE_ROWS - (TILE - BURST) - LAST_TILE;
  localparam [31:0] ROOMY = PAGE - BURST;  // the last place in a page with room for a whole burst
  reg  [LW-1:0] left;
  reg  [RW-1:0] row;
  reg           ends_line;
  wire [31:0]   in_line = {{(32 - LW) {1'b0}}, left};
  wire [31:0]   taken = {{(32 - BW) {1'b0}}, words};
  wire [GW:0]   in_page = {1'b0, ~address[GW-1:0]} + 1'b1;
  wire [BW-1:0] allowed = !ALIGNED && {1'b0, address[GW-1:0]} > ROOMY[GW:0] ? in_page[BW-1:0] : MOST[BW-1:0];
  wire [31:0]   reach = {{(32 - GW) {1'b0}}, address[GW-1:0]} + {{(32 - BW) {1'b0}}, in_line[BW-1:0]};
  wire          ends_band = {{(32 - RW) {1'b0}}, row} % TILE_ROWS == TILE_ROWS - 1;
  wire          fits = in_line <= MOST && (ALIGNED || reach[31:GW] == 0 || reach == PAGE);

  always @(posedge clk) begin
    words     <= fits ? in_line[BW-1:0] : allowed;
    ends_line <= fits;
    if (rst || (advance && ends_line && row == LAST_ROW[RW-1:0])) begin
      address <= START[AW-1:0];
      left    <= LENGTH[LW-1:0];
      row     <= 0;
      first   <= 1'b1;
    end else if (advance) begin
      if (TILE_ROWS == 1) address <= address + taken[AW-1:0] + (ends_line ? GAP[AW-1:0] : {AW{1'b0}});
      else address <= address + (!ends_line ? TILE[AW-1:0] : ends_band ? NEXT_BAND[AW-1:0] : NEXT_ROW[AW-1:0]);
      left    <= ends_line ? LENGTH[LW-1:0] : left - taken[LW-1:0];
      if (ends_line) row <= row + 1'b1;
      first <= 1'b0;
    end
  end
endmodule
