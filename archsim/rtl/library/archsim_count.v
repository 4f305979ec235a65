// Counts events for a reader on another clock. Only the low bits cross, in Gray code, so the reader's clock must
// have an edge for every eight events.
module archsim_count #(
    parameter WIDTH = 16
) (
    input  wire             clk,
    input  wire             rst,
    input  wire             happens,
    input  wire             far_clk,
    input  wire             far_rst,
    output wire [WIDTH-1:0] count,
    output wire             changes
);
  localparam LOW = 4;
  wire [LOW-1:0]     seen;
  reg  [LOW-1:0]     low;
  reg  [WIDTH-1:LOW] high;

  archsim_pointer #(.WIDTH(LOW), .ASYNC(1)) events (
      .clk(clk), .rst(rst), .step(happens), .count(),
      .far_clk(far_clk), .far_rst(far_rst), .far_count(low), .seen(seen), .differs());

  assign count   = {high, low};
  assign changes = seen != low;

  always @(posedge far_clk)
    if (far_rst) {high, low} <= 0;
    else begin
      low <= seen;
      if (low[LOW-1] && !seen[LOW-1]) high <= high + 1'b1;
    end
endmodule
