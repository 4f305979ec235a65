// What a black box's stand-in needs: it checks each beat that the box is given, and looks its results up.
// Beyond the pictures in its files it checks nothing, as those never reach an output.
module archsim_bench_box #(
    parameter NAME = "",
    parameter BITS = 8,
    parameter PIXEL = 8,
    parameter OUT_BITS = 8,
    parameter COLUMNS = 1,
    parameter ROWS = 1,
    parameter LANES = 1,
    parameter WIDTH = 1,
    parameter COUNT = 1,
    parameter DATA = "",
    parameter RESULTS = ""
) (
    input  wire                clk,
    input  wire                rst,
    input  wire                takes,
    input  wire [BITS-1:0]     beat,
    input  wire                is_marked,  // as the beat's place requires
    output reg  [31:0]         taken,
    input  wire                gives,
    output wire [OUT_BITS-1:0] result,
    output reg  [31:0]         given
);
  reg [BITS-1:0] data[0:COUNT-1];
  reg [OUT_BITS-1:0] results[0:COUNT-1];
  reg has_differed;
  wire [BITS-1:0] expected = data[taken];
  integer lane;

  initial begin
    $readmemh(DATA, data);
    $readmemh(RESULTS, results);
  end

  assign result = given < COUNT ? results[given] : 0;

  always @(posedge clk)
    if (rst) begin
      {taken, given} <= 0;
      has_differed = 1'b0;
    end else begin
      {taken, given} <= {taken + takes, given + gives};
      for (lane = 0; lane < LANES; lane = lane + 1)
        if (takes && taken < COUNT && taken % COLUMNS * LANES + lane < WIDTH)
          if (!is_marked || beat[lane*PIXEL+:PIXEL] !== expected[lane*PIXEL+:PIXEL]) begin
            if (!has_differed)
              $display("MISMATCH %0s %0s frame=%0d x=%0d y=%0d rtl=%0d expected=%0d", is_marked ? "pixel" : "marks", NAME,
                       taken / (COLUMNS * ROWS), taken % COLUMNS * LANES + lane, taken / COLUMNS % ROWS,
                       beat[lane*PIXEL+:PIXEL], expected[lane*PIXEL+:PIXEL]);
            has_differed = 1'b1;
            bench.box_mismatches = bench.box_mismatches + 1;
          end
    end
endmodule
