// Where the next beat of a line lies in its word. Sizes are in units: the most bytes that divide both.
module archsim_gear #(
    parameter TOKEN = 3,
    parameter WORD = 8,  // a power of two
    parameter LINE_TOKENS = 1366,
    parameter PW = $clog2(WORD) + 1
) (
    input  wire          clk,
    input  wire          rst,
    input  wire          move,
    output reg  [PW-1:0] phase,
    output wire [PW-1:0] reach,  // one past the beat's last unit; beyond WORD if it spills into the next word
    output wire          opens,  // it has a word's first unit
    output wire          cuts    // it ends a line that does not end with a word
);
  localparam CW = $clog2(LINE_TOKENS + 1);
  localparam [31:0] LAST = LINE_TOKENS - 1, STEP = TOKEN, SIZE = WORD, MASK = WORD - 1;
  reg [CW-1:0] column;

  assign reach = phase + STEP[PW-1:0];
  assign opens = phase == 0 || (TOKEN > 1 && reach > SIZE[PW-1:0]);
  assign cuts  = LINE_TOKENS * TOKEN % WORD != 0 && column == LAST[CW-1:0];

  always @(posedge clk)
    if (rst || (move && cuts)) begin
      phase  <= 0;
      column <= 0;
    end else if (move) begin
      phase  <= reach & MASK[PW-1:0];
      column <= column + 1'b1;
    end
endmodule
