// Adds OFFSET through an adder that a macro instantiates. Its reset is asynchronous and active low. It takes nothing
// for 200 clocks after the reset, nor for 50 after a frame.
`ifndef OFFSET
`define OFFSET 3
`endif
`define ADDER(kind) kind adder (.in(s_tdata), .out(sum));
module resting #(parameter BEATS = 1) (clk, n_rst, s_tdata, s_tvalid, s_tready, m_tdata, m_tvalid, m_tready);
  input clk, n_rst, s_tvalid, m_tready;
  input [7:0] s_tdata;
  output s_tready;
  output reg m_tvalid;
  output reg [7:0] m_tdata;
  reg [7:0] rest;
  reg [23:0] beats;
  wire [7:0] sum;

  `ADDER(add)
  assign s_tready = rest == 0 && (m_tready || !m_tvalid);

  always @(posedge clk or negedge n_rst)
    if (!n_rst) {rest, beats, m_tvalid, m_tdata} <= {8'd200, 33'd0};
    else begin
      if (rest != 0) rest <= rest - 1;
      if (m_tready || !m_tvalid) {m_tvalid, m_tdata} <= {s_tvalid && s_tready, sum};
      if (s_tvalid && s_tready) {rest, beats} <= beats == BEATS - 1 ? {8'd50, 24'd0} : {8'd0, beats + 24'd1};
    end
endmodule

module add (input [7:0] in, output [7:0] out);
  assign out = in + `OFFSET;
endmodule
