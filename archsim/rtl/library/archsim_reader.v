// Reads pictures into a FIFO through AXI4: every one behind its writer, or with HAND_OVER always the newest.
module archsim_reader #(
    parameter WORD_BYTES = 8,
    parameter BASE = 0,
    parameter STRIDE = 176,
    parameter LINE = 171,
    parameter ROWS = 768,
    parameter BURST = 32,
    parameter PITCH = 135168,
    parameter BUFFERS = 2,
    parameter HAND_OVER = 0,
    parameter HAS_WRITER = 1,  // without one, the pictures are always there
    parameter RING_BURSTS = 9216,
    parameter AW = 20,
    parameter PW = 10
) (
    input  wire          clk,
    input  wire          rst,
    input  wire [PW-1:0] free,
    output wire          claim,
    output wire [PW-1:0] claim_count,
    output wire          starts,  // it claims a picture's first burst
    input  wire          write_raised,
    input  wire          write_answered,
    output wire          space,
    input  wire [AW-1:0] newest,
    input  wire          filled,
    output reg  [AW-1:0] buffer,
    output wire [31:0]   araddr,
    output reg  [7:0]    arlen,
    output reg           arvalid,
    input  wire          arready,
    input  wire          rvalid,
    input  wire          rlast
);
  localparam BW = $clog2(BURST + 1);
  localparam CW = $clog2(RING_BURSTS + 1) + 1;
  localparam [31:0] PAGES = ~(4096 / WORD_BYTES - 1), ORIGIN = BASE & PAGES, START = BASE & ~PAGES;
  localparam [31:0] STEP = PITCH, LAST = ORIGIN + (BUFFERS - 1) * PITCH, RING = RING_BURSTS;
  wire [AW-1:0] address;
  wire [BW-1:0] words;
  wire          first;
  reg  [AW-1:0] requested;
  reg  [CW-1:0] stored, spare;  // bursts that may be read, and written; each less one, so that its sign says "none"
  reg  [AW-1:0] next;
  reg           enough;
  wire [AW-1:0] target = (HAND_OVER != 0 ? newest : next) & PAGES[AW-1:0];
  wire [31:0]   length = {{(32 - BW) {1'b0}}, words};
  wire          finished = rvalid && rlast;

  archsim_bursts #(
      .WORD_BYTES(WORD_BYTES), .BASE(START), .STRIDE(STRIDE), .LINE(LINE), .ROWS(ROWS), .BURST(BURST), .AW(AW)
  ) bursts (.clk(clk), .rst(rst), .advance(claim), .address(address), .words(words), .first(first));

  assign claim_count = length[PW-1:0];
  assign claim       = enough && (HAS_WRITER == 0 || (HAND_OVER != 0 ? filled : !stored[CW-1]));
  assign starts      = claim && first;
  assign space       = !spare[CW-1];
  assign araddr      = {{(32 - AW) {1'b0}}, requested} << $clog2(WORD_BYTES);

  always @(posedge clk) begin
    next   <= buffer == LAST[AW-1:0] ? ORIGIN[AW-1:0] : buffer + STEP[AW-1:0];
    enough <= !rst && !claim && !arvalid && free >= claim_count;
    if (claim) begin
      requested <= first ? target | START[AW-1:0] : address + buffer;
      arlen     <= length[7:0] - 1'b1;
    end
    if (rst) begin
      arvalid <= 1'b0;
      buffer  <= HAND_OVER != 0 ? ORIGIN[AW-1:0] : LAST[AW-1:0];
      stored  <= {CW{1'b1}};
      spare   <= RING[CW-1:0] - 1'b1;
    end else begin
      arvalid <= claim || (arvalid && !arready);
      if (claim && first) buffer <= target;
      if (claim != write_answered) stored <= stored + {{(CW - 1) {claim}}, 1'b1};
      if (write_raised != finished) spare <= spare + {{(CW - 1) {write_raised}}, 1'b1};
    end
  end
endmodule
