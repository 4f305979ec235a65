// Takes each line's beats out of the words of a FIFO, first beat lowest.
module archsim_unpack #(
    parameter UNIT = 8,  // bits
    parameter TOKEN = 3,
    parameter WORD = 8,
    parameter LINE_TOKENS = 1366
) (
    input  wire                  clk,
    input  wire                  rst,
    input  wire                  word_valid,
    output wire                  word_pop,
    input  wire [WORD*UNIT-1:0]  word,
    output wire                  valid,
    input  wire                  pop,
    output wire [TOKEN*UNIT-1:0] token
);
  localparam PW = $clog2(WORD) + 1;
  localparam IW = WORD > 1 ? PW - 1 : 1;
  wire [PW-1:0]        phase;
  wire                 opens;
  reg  [WORD*UNIT-1:0] held;
  wire [UNIT-1:0]      units[0:WORD-1];

  archsim_gear #(.TOKEN(TOKEN), .WORD(WORD), .LINE_TOKENS(LINE_TOKENS)) pops (
      .clk(clk), .rst(rst), .move(pop), .phase(phase), .reach(), .opens(opens), .cuts());

  assign valid    = word_valid || !opens;
  assign word_pop = pop && opens;

  always @(posedge clk) if (word_pop) held <= word;

  genvar place;
  generate
    for (place = 0; place < WORD; place = place + 1) begin : view
      localparam [31:0] SPILLS_FROM = WORD - TOKEN + place + 1;
      wire fresh = place < TOKEN && (phase == 0 || phase >= SPILLS_FROM[PW-1:0]);
      assign units[place] = fresh ? word[place*UNIT+:UNIT] : held[place*UNIT+:UNIT];
    end
    for (place = 0; place < TOKEN; place = place + 1) begin : parts
      localparam [31:0] PLACE = place;
      wire [IW-1:0] index = phase[IW-1:0] + PLACE[IW-1:0];
      assign token[place*UNIT+:UNIT] = units[WORD > 1 ? index : 0];
    end
  endgenerate
endmodule
