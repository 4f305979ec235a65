// Looks up the tiles of one window a clock, and gives each that misses the oldest way of its set. It needs no pixels, so
// it runs ahead of them. A lookup is written five clocks after its step; a signal's suffix is its stage on that way.
module archsim_tile_tags #(
    parameter PICTURE_WIDTH = 1920,
    parameter PICTURE_HEIGHT = 1080,
    parameter PIXELS = 2073600,  // lookups for a picture
    parameter SKIPPED = 0,  // pictures in which nothing is looked up
    parameter COLUMNS = 2,  // of the window
    parameter ROWS = 2,
    parameter TILE_X_BITS = 4,  // log2 of a tile's columns
    parameter TILE_Y_BITS = 2,
    parameter SETS = 32,
    parameter WAYS = 4,
    parameter SPREAD = 13,  // sets from one row of tiles to the next
    parameter BAND = 15,  // the odd factor of the words from one row of tiles to the next
    parameter PLACE_BITS = 12,
    parameter COLUMN_BITS = 6,  // of a tile's column within its bank
    parameter ROW_BITS = 8,
    parameter BAND_BITS = 12,
    parameter SLOT_BITS = 7,
    parameter LOOKUP_BITS = 44,
    parameter MISS_BITS = 43,
    parameter WIDTH = 42,  // of the tag RAM
    parameter STYLE = 1,
    parameter TILE_DEPTH = 512,
    parameter TILE_WIDTH = 36
) (
    input  wire                   clk,
    input  wire                   rst,
    input  wire                   valid,
    output wire                   pop,
    input  wire [PLACE_BITS-1:0]  x,
    input  wire [PLACE_BITS-1:0]  y,
    input  wire                   room,
    output wire                   claim,
    output reg                    write,
    output wire [LOOKUP_BITS-1:0] lookup,
    output wire                   miss_write,
    output wire [MISS_BITS-1:0]   miss
);
  localparam BANKS = ROWS * COLUMNS;
  localparam SET_BITS = $clog2(SETS), SW = SETS > 1 ? SET_BITS : 1, WAY_BITS = WAYS > 1 ? $clog2(WAYS) : 1;
  localparam HIGH_BITS = COLUMN_BITS > SET_BITS ? COLUMN_BITS - SET_BITS : 0, TAG_BITS = ROW_BITS + HIGH_BITS;
  localparam PASSED = TILE_X_BITS + TILE_Y_BITS + 2 + COLUMNS + ROWS;  // bits of a lookup that no tag changes
  localparam X_BITS = COLUMN_BITS + COLUMNS - 1;
  localparam CW = $clog2((PIXELS > SETS ? PIXELS : SETS) + 1), AGE_BITS = $clog2(SKIPPED + 2);
  localparam [31:0] LAST_SET = SETS - 1, LAST_PIXEL = PIXELS - 1, LAST_WAY = WAYS - 1, OLD_ENOUGH = SKIPPED;

  // Shifts and adds, so that synthesis takes no multiplier for it.
  function [31:0] times(input [31:0] value, input [31:0] factor);
    integer digit;
    begin
      times = 0;
      for (digit = 0; digit < 32; digit = digit + 1) if (factor[digit]) times = times + (value << digit);
    end
  endfunction

  reg                  emptying;  // a picture starts with a step for each set
  reg [CW-1:0]         count;
  reg [AGE_BITS-1:0]   age;
  reg [PLACE_BITS-1:0] x_1, y_1;
  reg [4:1]            stepped, empties;
  reg [5:1]            is_last;
  reg                  reads_1;
  reg [SW-1:0]         emptied;
  reg [PASSED-1:0]     passed_2, passed_3, passed_4, passed_5;

  wire ends = count == (emptying ? LAST_SET[CW-1:0] : LAST_PIXEL[CW-1:0]);
  wire reads = SKIPPED == 0 || age == OLD_ENOUGH[AGE_BITS-1:0];
  assign pop   = !emptying && valid && room;
  assign claim = pop;

  always @(posedge clk) begin
    if (rst) begin
      {count, age, stepped, empties, write, emptied} <= 0;
      emptying <= 1'b1;
    end else begin
      if (emptying || pop) begin
        count <= ends ? {CW{1'b0}} : count + 1'b1;
        if (ends) emptying <= !emptying;
        if (ends && !emptying && !reads) age <= age + 1'b1;
      end
      {write, stepped} <= {stepped, pop};
      empties <= {empties[3:1], emptying};
      if (empties[4]) emptied <= (emptied + 1'b1) & LAST_SET[SW-1:0];
    end
    {x_1, y_1, reads_1} <= {x, y, reads};
    is_last <= {is_last[4:1], ends && reads};
  end

  wire [COLUMNS-1:0]             x_inside, x_wanted;
  wire [ROWS-1:0]                y_inside, y_wanted;
  wire [COLUMNS*COLUMN_BITS-1:0] column;
  wire [ROWS*ROW_BITS-1:0]       row;
  wire [31:0]                    x_wide = {{(32 - PLACE_BITS) {x_1[PLACE_BITS-1]}}, x_1};
  wire [31:0]                    y_wide = {{(32 - PLACE_BITS) {y_1[PLACE_BITS-1]}}, y_1};
  reg  [COLUMNS-1:0]             x_wanted_2;
  reg  [ROWS-1:0]                y_wanted_2;
  reg  [COLUMNS*COLUMN_BITS-1:0] column_2, column_3, column_4, column_5;
  reg  [ROWS*ROW_BITS-1:0]       row_2, row_3, row_4;
  wire [BANKS-1:0]               missed_5;

  archsim_tile_axis #(
      .SIZE(PICTURE_WIDTH), .TAPS(COLUMNS), .TILE_BITS(TILE_X_BITS), .PLACE_BITS(PLACE_BITS), .INDEX_BITS(COLUMN_BITS)
  ) across (.place(x_1), .in_picture(x_inside), .wanted(x_wanted), .index(column));
  archsim_tile_axis #(
      .SIZE(PICTURE_HEIGHT), .TAPS(ROWS), .TILE_BITS(TILE_Y_BITS), .PLACE_BITS(PLACE_BITS), .INDEX_BITS(ROW_BITS)
  ) down (.place(y_1), .in_picture(y_inside), .wanted(y_wanted), .index(row));

  always @(posedge clk) begin
    passed_2 <= {y_inside & {ROWS{reads_1}}, x_inside, y_wide[TILE_Y_BITS:0], x_wide[TILE_X_BITS:0]};
    {x_wanted_2, y_wanted_2} <= {x_wanted, y_wanted & {ROWS{reads_1}}};
    {passed_5, passed_4, passed_3} <= {passed_4, passed_3, passed_2};
    {column_5, column_4, column_3, column_2} <= {column_4, column_3, column_2, column};
    {row_4, row_3, row_2} <= {row_3, row_2, row};
  end

  assign lookup[PASSED-1:0] = passed_5;
  assign miss_write         = write && |missed_5;
  assign miss[BANKS:0]      = {is_last[5], missed_5};

  genvar i, j;
  generate
    for (i = 0; i < COLUMNS; i = i + 1) begin : columns
      wire [31:0] tile = {{(32 - COLUMN_BITS) {1'b0}}, column_5[i*COLUMN_BITS+:COLUMN_BITS]} * COLUMNS + i;
      assign miss[BANKS+1+i*X_BITS+:X_BITS] = tile[X_BITS-1:0];
    end
    for (j = 0; j < ROWS; j = j + 1) begin : rows
      wire [31:0]          tile = {{(32 - ROW_BITS) {1'b0}}, row_4[j*ROW_BITS+:ROW_BITS]} * ROWS + j;
      wire [31:0]          band = times(tile, BAND);
      wire [31:0]          spread = times({{(32 - ROW_BITS) {1'b0}}, row_2[j*ROW_BITS+:ROW_BITS]}, SPREAD);
      reg  [BAND_BITS-1:0] band_5;
      always @(posedge clk) band_5 <= band[BAND_BITS-1:0];
      assign miss[BANKS+1+COLUMNS*X_BITS+j*BAND_BITS+:BAND_BITS] = band_5;

      for (i = 0; i < COLUMNS; i = i + 1) begin : banks
        localparam BANK = j * COLUMNS + i;

        wire [31:0] set = (spread + {{(32 - COLUMN_BITS) {1'b0}}, column_2[i*COLUMN_BITS+:COLUMN_BITS]}) & LAST_SET;
        wire [31:0] tag = {{(32 - ROW_BITS) {1'b0}}, row_4[j*ROW_BITS+:ROW_BITS]} << HIGH_BITS
                        | {{(32 - COLUMN_BITS) {1'b0}}, column_4[i*COLUMN_BITS+:COLUMN_BITS]} >> SET_BITS;
        reg  [SW-1:0]        set_3, set_4;
        reg                  wanted_3, wanted_4, is_fresh, missed;
        reg  [WIDTH-1:0]     fresh;  // what was written while the RAM was read
        reg  [SLOT_BITS-1:0] slot;
        wire [WIDTH-1:0]     stored;
        wire [WIDTH-1:0]     held = is_fresh ? fresh : stored;
        wire [WAY_BITS-1:0]  oldest = held[WIDTH-1-:WAY_BITS];
        reg  [WIDTH-1:0]     replaced;
        reg  [WAY_BITS-1:0]  found;
        reg                  hits;
        integer              way;

        always @* begin
          {hits, found} = 0;
          replaced = {oldest == LAST_WAY[WAY_BITS-1:0] ? {WAY_BITS{1'b0}} : oldest + 1'b1, held[WIDTH-WAY_BITS-1:0]};
          for (way = 0; way < WAYS; way = way + 1) begin
            if (held[way*(TAG_BITS+1)+:TAG_BITS+1] == {1'b1, tag[TAG_BITS-1:0]}) begin
              hits  = 1'b1;
              found = found | way[WAY_BITS-1:0];
            end
            if (oldest == way[WAY_BITS-1:0]) replaced[way*(TAG_BITS+1)+:TAG_BITS+1] = {1'b1, tag[TAG_BITS-1:0]};
          end
        end

        // A picture's last pixel always misses, so that the reader learns of its end.
        wire             misses = (wanted_4 && !hits) || (BANK == 0 && is_last[4]);
        wire             stores = empties[4] || (stepped[4] && misses);
        wire [SW-1:0]    address = empties[4] ? emptied : set_4;
        wire [WIDTH-1:0] word = empties[4] ? {WIDTH{1'b0}} : replaced;
        wire [31:0]      place = {{(32 - WAY_BITS) {1'b0}}, misses ? oldest : found} << SET_BITS
                               | {{(32 - SW) {1'b0}}, set_4};

        always @(posedge clk) begin
          {set_4, set_3}       <= {set_3, set[SW-1:0]};
          {wanted_4, wanted_3} <= {wanted_3, x_wanted_2[i] && y_wanted_2[j]};
          {is_fresh, fresh}    <= {stores && address == set_3, word};
          {missed, slot}       <= {misses, place[SLOT_BITS-1:0]};
        end

        archsim_ram #(
            .WIDTH(WIDTH), .DEPTH(SETS), .STYLE(STYLE), .TILE_DEPTH(TILE_DEPTH), .TILE_WIDTH(TILE_WIDTH)
        ) tags (
            .write_clk(clk), .write(stores), .write_address(address), .write_data(word),
            .read_clk(clk), .read(1'b1), .read_address(set_3), .read_data(stored));

        assign missed_5[BANK] = missed;
        assign lookup[PASSED+BANK*(SLOT_BITS+1)+:SLOT_BITS+1] = {slot, missed};
      end
    end
  endgenerate
endmodule
