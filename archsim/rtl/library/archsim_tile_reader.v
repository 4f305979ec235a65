// Reads the tiles that a cache has missed into a FIFO through AXI4, from each picture once that has been written whole.
// The misses wait in a queue. It is as deep as the FIFO of lookups, each of which outlasts its miss, so it cannot overflow.
module archsim_tile_reader #(
    parameter WORD_BYTES = 16,
    parameter BASE = 0,  // addresses and lengths are in words
    parameter STRIDE = 240,
    parameter PITCH = 259200,
    parameter BUFFERS = 2,
    parameter WRITER_BURSTS = 16200,  // in a picture
    parameter COLUMNS = 2,  // of the window
    parameter ROWS = 2,
    parameter BURST = 2,
    parameter TILE_BURSTS = 4,
    parameter X_BITS = 7,  // of a tile's column
    parameter BAND_BITS = 12,  // of the address of a row of tiles, above BAND_SHIFT zeros
    parameter BAND_SHIFT = 6,
    parameter ASYNC = 1,
    parameter WIDTH = 43,  // of the queue
    parameter DEPTH = 512,  // a power of two
    parameter STYLE = 2,
    parameter TILE_DEPTH = 512,
    parameter TILE_WIDTH = 36,
    parameter AW = 20,
    parameter PW = 10
) (
    input  wire             miss_clk,
    input  wire             miss_rst,
    input  wire             miss_write,
    input  wire [WIDTH-1:0] miss_in,
    input  wire             clk,
    input  wire             rst,
    input  wire [PW-1:0]    free,
    output wire             claim,
    output wire [PW-1:0]    claim_count,
    input  wire             write_raised,
    input  wire             write_answered,
    output wire             space,
    output wire [31:0]      araddr,
    output wire [7:0]       arlen,
    output reg              arvalid,
    input  wire             arready,
    input  wire             rvalid,
    input  wire             rlast
);
  localparam BANKS = ROWS * COLUMNS, QW = $clog2(DEPTH), LW = TILE_BURSTS > 1 ? $clog2(TILE_BURSTS) : 1;
  localparam KW = $clog2(WRITER_BURSTS + 1), NW = $clog2(BUFFERS + 1), CW = $clog2(BUFFERS * WRITER_BURSTS + 1) + 1;
  localparam [31:0] FIRST = BASE, STEP = PITCH, LAST = BASE + (BUFFERS - 1) * PITCH, LINE = STRIDE, WORDS = BURST;
  localparam [31:0] PICTURE = WRITER_BURSTS, RING = BUFFERS * WRITER_BURSTS, LAST_BURST = TILE_BURSTS - 1;

  wire [QW:0]      written;
  reg  [QW:0]      fetched;
  wire             is_queued;
  reg              valid;
  wire [WIDTH-1:0] miss;
  reg  [BANKS-1:0] served;
  reg  [LW-1:0]    burst;  // within the tile
  reg  [AW-1:0]    buffer, line, tile, requested;
  reg  [KW-1:0]    answered;  // of the writer's bursts, in its picture
  reg  [NW-1:0]    stored;  // whole pictures that have not been asked for in full
  reg  [CW-1:0]    spare;  // bursts that may be written, less one, so that its sign says "none"
  reg  [PW-1:0]    unanswered;
  reg              enough, draining;
  reg  [31:0]      column, band;  // of the first bank that waits
  integer          each;

  wire [BANKS-1:0] waiting = miss[BANKS-1:0] & ~served, later = waiting & (waiting - 1'b1);
  wire             ends_tile = burst == LAST_BURST[LW-1:0];
  wire             pop = claim && ends_tile && later == 0;
  wire             fetch = is_queued && (pop || !valid);
  wire             ends_picture = pop && miss[BANKS];
  wire             is_whole = write_answered && answered == PICTURE[KW-1:0] - 1'b1;
  wire             finished = rvalid && rlast;
  wire             releases = draining && finished && unanswered == 1;
  wire [31:0]      offset = (band << BAND_SHIFT) + column * BURST;

  always @* begin
    {column, band} = 0;
    for (each = BANKS - 1; each >= 0; each = each - 1)
      if (waiting[each] || each == BANKS - 1) begin
        column[X_BITS-1:0]  = miss[BANKS+1+each%COLUMNS*X_BITS+:X_BITS];
        band[BAND_BITS-1:0] = miss[BANKS+1+COLUMNS*X_BITS+each/COLUMNS*BAND_BITS+:BAND_BITS];
      end
  end

  archsim_pointer #(.WIDTH(QW + 1), .ASYNC(ASYNC)) misses (
      .clk(miss_clk), .rst(miss_rst), .step(miss_write), .count(written),
      .far_clk(clk), .far_rst(rst), .far_count(fetched), .seen(), .differs(is_queued));
  archsim_ram #(.WIDTH(WIDTH), .DEPTH(DEPTH), .STYLE(STYLE), .TILE_DEPTH(TILE_DEPTH), .TILE_WIDTH(TILE_WIDTH)) queue (
      .write_clk(miss_clk), .write(miss_write), .write_address(written[QW-1:0]), .write_data(miss_in),
      .read_clk(clk), .read(fetch), .read_address(fetched[QW-1:0]), .read_data(miss));

  assign claim_count = WORDS[PW-1:0];
  assign claim       = enough && stored != 0 && !draining;
  assign space       = !spare[CW-1];
  assign araddr      = {{(32 - AW) {1'b0}}, requested} << $clog2(WORD_BYTES);
  assign arlen       = WORDS[7:0] - 1'b1;

  always @(posedge clk) begin
    enough <= !rst && !claim && !arvalid && valid && free >= claim_count;
    tile   <= offset[AW-1:0];
    if (claim) requested <= line + tile;
    if (rst) begin
      {fetched, valid, served, burst, answered, stored, unanswered, draining, arvalid} <= 0;
      {buffer, line} <= {2{FIRST[AW-1:0]}};
      spare <= RING[CW-1:0] - 1'b1;
    end else begin
      if (fetch) fetched <= fetched + 1'b1;
      valid   <= fetch || (valid && !pop);
      arvalid <= claim || (arvalid && !arready);
      if (claim) begin
        burst <= (burst + 1'b1) & LAST_BURST[LW-1:0];
        if (ends_tile) served <= pop ? {BANKS{1'b0}} : served | (waiting & ~later);
      end
      // Requests are at least three clocks apart, so `line` has time to follow `buffer`.
      if (claim && !ends_tile) line <= line + LINE[AW-1:0];
      else if (burst == 0) line <= buffer;
      if (ends_picture) buffer <= buffer == LAST[AW-1:0] ? FIRST[AW-1:0] : buffer + STEP[AW-1:0];
      if (write_answered) answered <= is_whole ? {KW{1'b0}} : answered + 1'b1;
      if (is_whole != ends_picture) stored <= is_whole ? stored + 1'b1 : stored - 1'b1;
      if (claim != finished) unanswered <= claim ? unanswered + 1'b1 : unanswered - 1'b1;
      draining <= ends_picture || (draining && !releases);
      spare    <= spare + (releases ? PICTURE[CW-1:0] : {CW{1'b0}}) - {{(CW - 1) {1'b0}}, write_raised};
    end
  end
endmodule
