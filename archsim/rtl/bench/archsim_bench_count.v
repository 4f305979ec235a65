// Checks one of the design's counts, a few clocks after the video has ended.
module archsim_bench_count #(
    parameter NAME = "",
    parameter EXPECTED = 0
) (
    input  wire        clk,
    input  wire        rst,
    input  wire        timed,
    input  wire        finished,
    input  wire [15:0] value,
    output wire        checked,
    output reg  [31:0] errors
);
  localparam SETTLING = 4;
  reg [2:0] waited;

  assign checked = waited > SETTLING;

  always @(posedge clk)
    if (rst) {waited, errors} <= 0;
    else if (finished && !checked) begin
      waited <= waited + 1;
      if (waited == SETTLING && value !== EXPECTED) begin
        errors <= 1;
        $display("MISMATCH count %0s rtl=%0d expected=%0d", NAME, value, EXPECTED);
      end
    end
endmodule
