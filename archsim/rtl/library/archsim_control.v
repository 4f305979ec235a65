// The words that every register map has: control, the frame of a commit, status, and the interrupt's mask.
module archsim_control #(
    parameter PARTS = 1  // of the design, each with its own copy of some shadow registers
) (
    input  wire             clk,
    input  wire             rst,
    input  wire             writes_control,
    input  wire             writes_commit_frame,
    input  wire             writes_status,
    input  wire             writes_irq_enable,
    input  wire [31:0]      data,
    input  wire [PARTS-1:0] touched,  // a shadow of that part is written
    output reg  [PARTS-1:0] request,
    input  wire [PARTS-1:0] answer,   // this and `late` come from the parts' own clocks
    input  wire [PARTS-1:0] late,
    input  wire [4:0]       events,   // that set the status flags from bit 0 up
    output reg              run,
    output wire             commits,
    output wire             pending,
    output reg              at_frame,
    output reg  [15:0]      commit_frame,
    output reg  [5:0]       status,
    output reg  [5:0]       irq_enable,
    output reg              irq
);
  reg  [PARTS-1:0] is_stale, answered_before;
  wire [PARTS-1:0] answered;
  wire             was_late = |((answered ^ answered_before) & late);

  genvar part;
  generate
    for (part = 0; part < PARTS; part = part + 1) begin : parts
      archsim_sync #(.IN_RESET(1'b0)) answers (.clk(clk), .rst(rst), .in(answer[part]), .out(answered[part]));
    end
  endgenerate

  assign commits = writes_control && !pending && (run ? data[1] : data[0]);  // setting `run` is the first commit
  assign pending = request != answered_before;

  always @(posedge clk)
    if (rst) begin
      {run, at_frame, commit_frame, status, irq_enable, irq, request, answered_before} <= 0;
      is_stale <= {PARTS{1'b1}};
    end else begin
      if (commits) {run, at_frame, request} <= {1'b1, run && data[2], request ^ is_stale};
      else if (writes_control || !pending) at_frame <= 1'b0;  // the commit is over, or is to wait no longer
      if (writes_commit_frame) commit_frame <= data[15:0];
      if (writes_irq_enable) irq_enable <= data[5:0];
      is_stale        <= commits ? {PARTS{1'b0}} : is_stale | touched;
      answered_before <= answered;
      status          <= (status & ~({6{writes_status}} & data[5:0])) | {was_late, events};
      irq             <= |(status & irq_enable);
    end
endmodule
