// Packs each line's beats into the words of a FIFO, first beat lowest.
module archsim_pack #(
    parameter UNIT = 8,  // bits
    parameter TOKEN = 3,
    parameter WORD = 8,
    parameter LINE_TOKENS = 1366
) (
    input  wire                  clk,
    input  wire                  rst,
    output wire                  room,
    input  wire                  claim,
    input  wire                  write,
    input  wire [TOKEN*UNIT-1:0] token,
    input  wire                  word_room,
    output wire                  word_claim,
    output reg                   word_write,
    output wire [WORD*UNIT-1:0]  word
);
  localparam PW = $clog2(WORD) + 1;
  localparam [31:0] SIZE = WORD;
  wire [PW-1:0] phase, reach;
  wire          opens, cuts;
  wire          spills = TOKEN > 1 && reach > SIZE[PW-1:0];
  reg           carry, flush_next, flush;  // what spilt starts the next word, or is a line's last word

  archsim_gear #(.TOKEN(TOKEN), .WORD(WORD), .LINE_TOKENS(LINE_TOKENS)) claims (
      .clk(clk), .rst(rst), .move(claim), .phase(), .reach(), .opens(opens), .cuts());
  archsim_gear #(.TOKEN(TOKEN), .WORD(WORD), .LINE_TOKENS(LINE_TOKENS)) writes (
      .clk(clk), .rst(rst), .move(write), .phase(phase), .reach(reach), .opens(), .cuts(cuts));

  assign room       = word_room || !opens;
  assign word_claim = claim && opens;

  always @(posedge clk)
    if (rst) {word_write, carry, flush_next, flush} <= 0;
    else begin
      word_write <= flush_next || (write && (cuts || reach[PW-1]));
      carry      <= write && spills && !cuts;
      flush_next <= write && spills && cuts;
      flush      <= flush_next;
    end

  genvar place;
  generate
    for (place = 0; place < WORD; place = place + 1) begin : units
      reg [UNIT-1:0] kept, spilt;
      integer part;
      always @(posedge clk) begin
        if (carry && place < TOKEN - 1) kept <= spilt;
        for (part = 0; part < TOKEN; part = part + 1) begin
          if (write && part <= place && {{(32 - PW) {1'b0}}, phase} == place - part) kept <= token[part*UNIT+:UNIT];
          if (write && part > place && {{(32 - PW) {1'b0}}, phase} == WORD + place - part) spilt <= token[part*UNIT+:UNIT];
        end
      end
      assign word[place*UNIT+:UNIT] = flush && place < TOKEN - 1 ? spilt : kept;
    end
  endgenerate
endmodule
