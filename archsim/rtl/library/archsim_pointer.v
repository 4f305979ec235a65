// One side's count of a FIFO's entries, and the other side's view of it: between clocks, in Gray code through two stages.
module archsim_pointer #(
    parameter WIDTH = 5,
    parameter ASYNC = 0
) (
    input  wire             clk,
    input  wire             rst,
    input  wire             step,
    output reg  [WIDTH-1:0] count,
    input  wire             far_clk,
    input  wire             far_rst,
    input  wire [WIDTH-1:0] far_count,
    output reg  [WIDTH-1:0] seen,     // a clock later than `differs` sees it
    output wire             differs  // from far_count
);
  wire [WIDTH-1:0] next = count + 1'b1;

  always @(posedge clk)
    if (rst) count <= 0;
    else if (step) count <= next;

  genvar i;
  generate
    if (ASYNC != 0) begin : crossing
      reg [WIDTH-1:0] gray;
      (* ASYNC_REG = "TRUE" *) reg [WIDTH-1:0] first, second;
      always @(posedge clk)
        if (rst) gray <= 0;
        else if (step) gray <= next ^ (next >> 1);
      always @(posedge far_clk)
        if (far_rst) {second, first} <= 0;
        else {second, first} <= {first, gray};
      for (i = 0; i < WIDTH; i = i + 1) begin : to_binary
        always @(posedge far_clk) seen[i] <= ^second[WIDTH-1:i];
      end
      assign differs = second != (far_count ^ (far_count >> 1));
    end else begin : direct
      always @(posedge far_clk) seen <= count;
      assign differs = count != far_count;
    end
  endgenerate
endmodule
