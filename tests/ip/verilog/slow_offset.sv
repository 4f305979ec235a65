// Adds an offset to the lowest component of each pixel, and the frame's number to the next. It raises tready only after
// it has seen tvalid, and takes longer for some pixels than for others.
`include "offset.svh"
module slow_offset #(
    parameter LANES = 1,
    parameter PIXEL = 30,  // bits, without the offset that follows them
    parameter STOPS_AT = -1
) (
    input  logic                        ap_clk,
    input  logic                        ap_rst_n,
    input  logic                        enable,
    input  logic [LANES*(PIXEL+4)-1:0]  src_TDATA,
    input  logic [1:0]                  src_TKEEP,
    input  logic                        src_TUSER,
    input  logic                        src_TVALID,
    output logic                        src_TREADY,
    output logic [LANES*PIXEL-1:0]      dst_TDATA,
    output logic                        dst_TVALID,
    input  logic                        dst_TREADY,
    output logic                        debug
);
  logic [LANES*PIXEL-1:0] result;
  logic [9:0] frames, frame;
  logic [31:0] beats;
  logic waits;

  assign frame = frames + 10'(src_TUSER);
  assign debug = waits;
  for (genvar lane = 0; lane < LANES; lane++) begin : lanes
    add_offset #(.PIXEL(PIXEL)) adder (.in(src_TDATA[lane*(PIXEL+4)+:PIXEL+4]), .frame(frame), .out(result[lane*PIXEL+:PIXEL]));
  end

  always_ff @(posedge ap_clk)
    if (!ap_rst_n) {src_TREADY, dst_TVALID, waits, frames, beats} <= 0;
    else begin
      src_TREADY <= src_TVALID && !src_TREADY && !waits && (!dst_TVALID || dst_TREADY) && enable && &src_TKEEP && beats != STOPS_AT;
      dst_TVALID <= (src_TREADY && !src_TDATA[0]) || waits || (dst_TVALID && !dst_TREADY);
      waits <= src_TREADY && src_TDATA[0];
      if (src_TREADY) {dst_TDATA, frames, beats} <= {result, frame, beats + 32'd1};
    end
endmodule

module add_offset #(parameter PIXEL = 30) (input logic [PIXEL+3:0] in, input logic [9:0] frame, output logic [PIXEL-1:0] out);
  assign out = {in[PIXEL-1:2*`DEPTH], in[`DEPTH+:`DEPTH] + frame, in[0+:`DEPTH] + 10'(in[PIXEL+:4])};
endmodule
