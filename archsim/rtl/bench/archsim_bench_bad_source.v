// Offers a stream's beats from a script, which leaves some out, adds others, and has its own marks.
module archsim_bench_bad_source #(
    parameter NAME = "",
    parameter BITS = 8,
    parameter BEATS = 1,   // in the file of data
    parameter COUNT = 1,   // in the script
    parameter ENOUGH = 1,  // once it has given so many, all its faults are over
    parameter DATA = "",
    parameter SCRIPT = ""  // the first edge on offer, tuser and tlast, and which beat of the data
) (
    input  wire            clk,
    input  wire            rst,
    input  wire            timed,
    output wire [BITS-1:0] tdata,
    output wire            tvalid,
    output wire            tuser,
    output wire            tlast,
    input  wire            tready,
    output wire            done
);
  reg [BITS-1:0] data[0:BEATS-1];
  reg [95:0] script[0:COUNT-1];
  reg [31:0] now, index;

  initial begin
    $readmemh(DATA, data);
    $readmemh(SCRIPT, script);
  end

  assign tvalid = !rst && index < COUNT && now >= script[index][95:64];
  assign {tuser, tlast} = script[index][33:32];
  assign tdata = data[script[index][31:0]];
  assign done = index >= ENOUGH;

  always @(posedge clk)
    if (rst) {now, index} <= 0;
    else {now, index} <= {now + 32'd1, index + (tvalid && tready)};
endmodule
