// Brings an event to another clock, as a pulse. Events that come while one is under way become one further pulse.
module archsim_event (
    input  wire clk,
    input  wire rst,
    input  wire happens,
    output wire busy,  // until the pulse is over
    input  wire far_clk,
    input  wire far_rst,
    output wire pulse
);
  reg  waits, request, answer;
  wire requested, answered;
  wire sends = waits && request == answered;

  archsim_sync #(.IN_RESET(1'b0)) there (.clk(far_clk), .rst(far_rst), .in(request), .out(requested));
  archsim_sync #(.IN_RESET(1'b0)) back (.clk(clk), .rst(rst), .in(answer), .out(answered));

  assign busy  = waits || request != answered;
  assign pulse = requested != answer;

  always @(posedge clk)
    if (rst) {waits, request} <= 0;
    else {waits, request} <= {happens || (waits && !sends), request != sends};

  always @(posedge far_clk) answer <= !far_rst && requested;
endmodule
