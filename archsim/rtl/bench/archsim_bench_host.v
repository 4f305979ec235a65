// Plays a host on an AXI4-Lite port, from a script. archsim/rtl/registers/host.py says what each action does.
module archsim_bench_host #(
    parameter AW = 12,
    parameter COUNT = 1,
    parameter PATIENCE = 2048,  // clocks for an answer, and reads for a value to arrive
    parameter SCRIPT = ""  // action, offset, value, mask
) (
    input  wire          clk,
    input  wire          rst,
    input  wire          finished,
    output reg           setting_up,
    output wire          checked,
    output reg  [31:0]   errors,
    output reg  [31:0]   writes,
    output wire [AW-1:0] awaddr, araddr,
    output wire [2:0]    awprot, arprot,
    output wire [31:0]   wdata,
    output wire [3:0]    wstrb,
    output reg           awvalid, wvalid, arvalid,
    output wire          bready, rready,
    input  wire          awready, wready, arready, bvalid, rvalid,
    input  wire [1:0]    bresp, rresp,
    input  wire [31:0]   rdata
);
  localparam WRITE = 0, CHECK = 1, START = 2, AWAIT = 3, FINISH = 4;
  reg [127:0] script[0:COUNT];
  reg [31:0] line, polls, waited;
  reg is_asking, is_skipping;
  wire [31:0] action = script[line][127:96], offset = script[line][95:64];
  wire [31:0] value = script[line][63:32], mask = script[line][31:0];
  wire is_write = action == WRITE || action == START;
  wire is_right = is_write ? bresp === 0 : rresp === 0 && (rdata & mask) === (action == AWAIT ? 0 : value);
  wire gives_up = is_write || (action == CHECK && (setting_up || value == 0 || polls == PATIENCE));

  initial $readmemh(SCRIPT, script, 0, COUNT - 1);

  assign checked = line == COUNT;
  assign {awaddr, araddr, awprot, arprot, wdata, wstrb, bready, rready} = {{2{offset[AW-1:0]}}, 6'd0, value, 6'h3f};

  always @(posedge clk)
    if (rst) begin
      {line, polls, waited, errors, writes, is_asking, is_skipping, awvalid, wvalid, arvalid} <= 0;
      setting_up <= 1'b1;
    end else if (is_asking) begin
      {awvalid, wvalid, arvalid} <= {awvalid && !awready, wvalid && !wready, arvalid && !arready};
      waited <= waited + 1;
      if (waited == PATIENCE) begin
        $display("MISMATCH bus host offset=%0d rtl=0 expected=0", offset);
        {line, errors, setting_up, is_asking} <= {COUNT[31:0], errors + 32'd1, 2'b00};
      end else if (is_write ? bvalid : rvalid) begin
        {is_asking, polls, writes} <= {1'b0, polls + 32'd1, writes + is_write};
        if (is_right || gives_up) {line, polls} <= {line + 32'd1, 32'd0};
        if (action == START) setting_up <= 1'b0;
        if (!is_right && gives_up) begin
          errors <= errors + 1;
          if (is_write) $display("MISMATCH bus host offset=%0d rtl=%0d expected=0", offset, bresp);
          else $display("MISMATCH word host offset=%0d rtl=%0d expected=%0d", offset, rdata & mask, value);
        end
      end
    end else if (!checked) begin
      if (action == FINISH) {line, polls, is_skipping} <= {line + finished, 32'd0, 1'b0};
      else if (is_skipping || (action == AWAIT && finished)) begin
        if (!is_skipping) $display("UNTAKEN frame=%0d", value);
        {line, is_skipping} <= {line + 32'd1, 1'b1};
      end else {is_asking, awvalid, wvalid, arvalid, waited} <= {1'b1, is_write, is_write, !is_write, 32'd0};
    end
endmodule
