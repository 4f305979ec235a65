// Brings a level from another clock, through two stages.
module archsim_sync #(
    parameter [0:0] IN_RESET = 1'b0
) (
    input  wire clk,
    input  wire rst,
    input  wire in,
    output wire out
);
  (* ASYNC_REG = "TRUE" *) reg first, second;

  assign out = second;

  always @(posedge clk)
    if (rst) {second, first} <= {2{IN_RESET}};
    else {second, first} <= {first, in};
endmodule
