// The pixels of a tile cache. For each lookup it fills in the tiles that missed, a word a clock, and then reads the window.
// Pixels take turns in ROWS x COLUMNS RAMs, so that each tap is in a RAM of its own. A window is written three clocks
// after its step; a signal's suffix is its stage on that way.
module archsim_tile_buffer #(
    parameter COLUMNS = 2,  // of the window
    parameter ROWS = 2,
    parameter TILE_X_BITS = 4,  // log2 of a tile's columns
    parameter TILE_Y_BITS = 2,
    parameter SLOT_BITS = 7,
    parameter LOOKUP_BITS = 44,
    parameter WORD_BITS = 128,
    parameter WORD_PIXELS = 8,
    parameter PIXEL_BITS = 16,  // that are used, of each pixel's share of a word
    parameter [PIXEL_BITS-1:0] FILL = 0,
    parameter WIDTH = 64,  // of each RAM
    parameter DEPTH = 2048,
    parameter STYLE = 2,
    parameter TILE_DEPTH = 512,
    parameter TILE_WIDTH = 36
) (
    input  wire                               clk,
    input  wire                               rst,
    input  wire                               valid,
    output wire                               pop,
    input  wire [LOOKUP_BITS-1:0]             lookup,
    input  wire                               word_valid,
    output wire                               word_pop,
    input  wire [WORD_BITS-1:0]               word,
    input  wire                               room,
    output wire                               claim,
    output reg                                write,
    output reg  [ROWS*COLUMNS*PIXEL_BITS-1:0] window  // in raster order, from bit 0 up
);
  localparam BANKS = ROWS * COLUMNS, BANK_BITS = $clog2(BANKS), BW = BANKS > 1 ? BANK_BITS : 1;
  localparam PLACE = TILE_X_BITS + TILE_Y_BITS + 2, PASSED = PLACE + COLUMNS + ROWS;
  localparam RAM_PIXELS = WIDTH / PIXEL_BITS, PW = RAM_PIXELS > 1 ? $clog2(RAM_PIXELS) : 1;
  localparam SPAN_BITS = $clog2(RAM_PIXELS * COLUMNS);  // log2 of the columns that a word of a RAM is spread over
  localparam LINE_BITS = TILE_X_BITS - SPAN_BITS, WITHIN_BITS = LINE_BITS + TILE_Y_BITS - (ROWS - 1);
  localparam TILE_WORDS = (1 << (TILE_X_BITS + TILE_Y_BITS)) / WORD_PIXELS, CW = TILE_WORDS > 1 ? $clog2(TILE_WORDS) : 1;
  localparam AW = DEPTH > 1 ? $clog2(DEPTH) : 1;
  localparam [31:0] LAST_WORD = TILE_WORDS - 1, X_MASK = (1 << TILE_X_BITS) - 1, Y_MASK = (1 << TILE_Y_BITS) - 1;

  wire [31:0]          x = {{(31 - TILE_X_BITS) {1'b0}}, lookup[TILE_X_BITS:0]};
  wire [31:0]          y = {{(31 - TILE_Y_BITS) {1'b0}}, lookup[TILE_X_BITS+1+:TILE_Y_BITS+1]};
  wire [BANKS-1:0]     missed;
  wire [SLOT_BITS-1:0] slots[0:BANKS-1];
  reg  [BANKS-1:0]     filled;
  reg  [CW-1:0]        count;  // of the words of the tile that is being filled in
  wire [BANKS-1:0]     waiting = missed & ~filled;
  reg  [BW-1:0]        filling;  // the first bank that waits
  integer              each;

  // Where a RAM holds a pixel of the tile that is in that slot of that bank.
  function [AW-1:0] address_of(input [SLOT_BITS-1:0] slot, input [BW-1:0] bank, input [31:0] row, input [31:0] column);
    reg [31:0] address;
    begin
      address = ({{(32 - SLOT_BITS) {1'b0}}, slot} << BANK_BITS | {{(32 - BW) {1'b0}}, bank}) << WITHIN_BITS
              | (row & Y_MASK) >> (ROWS - 1) << LINE_BITS | (column & X_MASK) >> SPAN_BITS;
      address_of = address[AW-1:0];
    end
  endfunction

  always @* begin
    filling = 0;
    for (each = BANKS - 1; each >= 0; each = each - 1) if (waiting[each]) filling = each[BW-1:0];
  end

  assign word_pop = valid && waiting != 0 && word_valid;
  assign pop      = valid && waiting == 0 && room;
  assign claim    = pop;

  wire [31:0]             first_pixel = {{(32 - CW) {1'b0}}, count} * WORD_PIXELS;  // of the word, within its tile
  wire [31:0]             word_row = first_pixel >> TILE_X_BITS;
  reg  [WORD_BITS-1:0]    word_1;
  reg  [AW-1:0]           write_address_1;
  reg  [COLUMNS+ROWS-1:0] inside_1, inside_2;
  reg  [1:0]              odd_1, odd_2;  // the first tap's row and column
  reg  [2:1]              stepped;
  wire [PIXEL_BITS-1:0]   pixels[0:BANKS-1];

  always @(posedge clk) begin
    if (rst) begin
      {count, stepped, write} <= 0;
      filled <= 0;
    end else begin
      if (word_pop) count <= (count + 1'b1) & LAST_WORD[CW-1:0];
      if (word_pop && count == LAST_WORD[CW-1:0]) filled <= filled | (waiting & -waiting);  // the first of them
      if (pop) filled <= 0;
      {write, stepped} <= {stepped, pop};
    end
    {word_1, write_address_1} <= {word, address_of(slots[filling], filling, word_row, first_pixel)};
    {inside_2, inside_1} <= {inside_1, lookup[PLACE+:COLUMNS+ROWS]};
    {odd_2, odd_1} <= {odd_1, y[0], x[0]};
  end

  genvar i, j, k;
  generate
    for (j = 0; j < ROWS; j = j + 1) begin : rows
      for (i = 0; i < COLUMNS; i = i + 1) begin : rams
        localparam BANK = j * COLUMNS + i;
        assign {slots[BANK], missed[BANK]} = lookup[PASSED+BANK*(SLOT_BITS+1)+:SLOT_BITS+1];

        // The tap that this RAM has, but for the lowest bit of each coordinate.
        wire [31:0]      row = y + (ROWS - 1 - j), column = x + (COLUMNS - 1 - i);
        wire [31:0]      bank = (row >> TILE_Y_BITS) % ROWS * COLUMNS + (column >> TILE_X_BITS) % COLUMNS;
        wire [31:0]      pixel = column / COLUMNS % RAM_PIXELS;
        wire [WIDTH-1:0] share, stored;
        reg  [AW-1:0]    read_address_1;
        reg  [PW-1:0]    pixel_1, pixel_2;
        reg              writes_1;

        for (k = 0; k < RAM_PIXELS; k = k + 1) begin : shares
          localparam PIXEL = (k * COLUMNS + i) % WORD_PIXELS;
          assign share[k*PIXEL_BITS+:PIXEL_BITS] = word_1[PIXEL*(WORD_BITS/WORD_PIXELS)+:PIXEL_BITS];
        end

        always @(posedge clk) begin
          writes_1 <= word_pop && word_row % ROWS == j && (WORD_PIXELS >= COLUMNS || first_pixel % COLUMNS == i);
          read_address_1 <= address_of(slots[bank[BW-1:0]], bank[BW-1:0], row, column);
          {pixel_2, pixel_1} <= {pixel_1, pixel[PW-1:0]};
        end

        archsim_ram #(
            .WIDTH(WIDTH), .DEPTH(DEPTH), .STYLE(STYLE), .TILE_DEPTH(TILE_DEPTH), .TILE_WIDTH(TILE_WIDTH)
        ) ram (
            .write_clk(clk), .write(writes_1), .write_address(write_address_1), .write_data(share),
            .read_clk(clk), .read(stepped[1]), .read_address(read_address_1), .read_data(stored));

        assign pixels[BANK] = stored[pixel_2*PIXEL_BITS+:PIXEL_BITS];

        // From here on, j and i are a tap's row and column.
        wire [31:0] source = ({31'd0, odd_2[1]} + j) % ROWS * COLUMNS + ({31'd0, odd_2[0]} + i) % COLUMNS;
        always @(posedge clk)
          window[BANK*PIXEL_BITS+:PIXEL_BITS] <= inside_2[i] && inside_2[COLUMNS+j] ? pixels[source[BW-1:0]] : FILL;
      end
    end
  endgenerate
endmodule
