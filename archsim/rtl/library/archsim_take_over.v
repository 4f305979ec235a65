// Tells one part of the design when to copy the shadow registers, and answers the host's commit once it has.
// The part also copies them in reset, which is the answer to the first request.
module archsim_take_over #(
    parameter SETTLING = 8  // clocks from a picture's first step until the part has its copies; 5 or more
) (
    input  wire        clk,
    input  wire        rst,
    input  wire        request,   // it changes with each commit
    input  wire        at_frame,  // it rises with a request, and may fall at any time
    input  wire [15:0] frame,     // steady from a request to its answer
    output reg         answer,    // it follows `request`
    output reg         late,      // the stated frame had already begun; steady once `answer` has changed
    input  wire        starts,    // a picture's first step
    output wire        wanted     // a picture that starts now takes the shadows over
);
  localparam SW = $clog2(SETTLING + 1);
  localparam [31:0] WAIT = SETTLING;
  reg  [15:0]   next_frame;
  reg  [SW-1:0] left;
  reg           taken;
  reg           requested;  // a clock later than it arrives, so that `at_frame` is never behind it
  wire          arrived, waits_for_frame;
  wire [15:0]   overdue = next_frame - frame;

  archsim_sync #(.IN_RESET(1'b0)) commits (.clk(clk), .rst(rst), .in(request), .out(arrived));
  archsim_sync #(.IN_RESET(1'b0)) modes (.clk(clk), .rst(rst), .in(at_frame), .out(waits_for_frame));

  assign wanted = taken == answer && requested != taken && !(waits_for_frame && overdue[15]);

  always @(posedge clk) begin
    requested <= arrived;
    left      <= rst || taken == answer ? WAIT[SW-1:0] : left - 1'b1;
    if (rst) {next_frame, taken, answer, late} <= {16'd0, 3'b100};
    else begin
      if (starts) next_frame <= next_frame + 1'b1;
      if (starts && wanted) {taken, late} <= {requested, waits_for_frame && next_frame != frame};
      if (left == 0) answer <= taken;
    end
  end
endmodule
