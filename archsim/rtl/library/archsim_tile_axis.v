// Along one axis of a tile cache: which taps of a window are inside the picture, and the tile that each bank looks up.
module archsim_tile_axis #(
    parameter SIZE = 1920,  // pixels in the picture
    parameter TAPS = 2,  // of the window, and so the banks that its tiles take turns in
    parameter TILE_BITS = 4,  // log2 of the pixels in a tile
    parameter PLACE_BITS = 12,
    parameter INDEX_BITS = 6
) (
    input  wire [PLACE_BITS-1:0]      place,  // of the first tap, in two's complement
    output wire [TAPS-1:0]            in_picture,  // for each tap
    output wire [TAPS-1:0]            wanted,  // for each bank: a tap that is inside is in its tile
    output wire [TAPS*INDEX_BITS-1:0] index  // for each bank: its tile, counted within the bank; 0 if it is not wanted
);
  localparam [31:0] LIMIT = SIZE;

  wire [31:0] first = {{(32 - PLACE_BITS) {place[PLACE_BITS-1]}}, place};
  wire [31:0] second = first + 1;
  wire        first_in = !place[PLACE_BITS-1] && place < LIMIT[PLACE_BITS-1:0];

  genvar bank;
  generate
    if (TAPS == 1) begin : one_tap
      wire [31:0] tile = first >> TILE_BITS;
      assign in_picture = first_in;
      assign wanted     = first_in;
      assign index      = first_in ? tile[INDEX_BITS-1:0] : {INDEX_BITS{1'b0}};
    end else begin : two_taps
      wire second_in = &place || (!place[PLACE_BITS-1] && place < LIMIT[PLACE_BITS-1:0] - 1'b1);
      assign in_picture = {second_in, first_in};
      for (bank = 0; bank < 2; bank = bank + 1) begin : banks
        wire        has_first = first[TILE_BITS] == bank[0];
        wire [31:0] tile = (has_first ? first : second) >> (TILE_BITS + 1);
        assign wanted[bank] = (has_first && first_in) || (second[TILE_BITS] == bank[0] && second_in);
        assign index[bank*INDEX_BITS+:INDEX_BITS] = wanted[bank] ? tile[INDEX_BITS-1:0] : {INDEX_BITS{1'b0}};
      end
    end
  endgenerate
endmodule
