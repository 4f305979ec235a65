// An AXI4-Lite slave of whole 32-bit words, with one write and one read at a time. Addresses are in words.
module archsim_axi_lite #(
    parameter AW = 12  // of a byte's address
) (
    input  wire          clk,
    input  wire          rst,
    input  wire [AW-1:0] awaddr,
    input  wire          awvalid,
    output reg           awready,
    input  wire [31:0]   wdata,
    input  wire [3:0]    wstrb,
    input  wire          wvalid,
    output wire          wready,
    output wire [1:0]    bresp,
    output reg           bvalid,
    input  wire          bready,
    input  wire [AW-1:0] araddr,
    input  wire          arvalid,
    output reg           arready,
    output reg  [31:0]   rdata,
    output wire [1:0]    rresp,
    output reg           rvalid,
    input  wire          rready,
    output wire          write,          // for one clock
    output reg  [AW-3:0] write_address,  // this and the data are steady until the write is answered
    output reg  [31:0]   write_data,
    input  wire          accepts,        // otherwise the answer is SLVERR
    input  wire          busy,           // from the clock after `write`, it holds the answer back
    output reg  [AW-3:0] read_address,
    input  wire [31:0]   read_data,
    input  wire          is_readable
);
  reg  is_writing, is_whole, waits, write_fails, read_fails;
  wire takes_write = awvalid && wvalid && !is_writing;
  wire takes_read = arvalid && !arready && !rvalid;

  assign wready = awready;
  assign write  = awready && is_whole;
  assign bresp  = {write_fails, 1'b0};
  assign rresp  = {read_fails, 1'b0};

  always @(posedge clk) begin
    if (takes_write) {write_address, write_data, is_whole} <= {awaddr[AW-1:2], wdata, &wstrb};
    if (takes_read) read_address <= araddr[AW-1:2];
    if (arready) rdata <= read_data;
    if (rst) {awready, is_writing, waits, bvalid, write_fails, arready, rvalid, read_fails} <= 0;
    else begin
      awready    <= takes_write;
      is_writing <= takes_write || (is_writing && !(bvalid && bready));
      waits      <= awready || (waits && busy);
      bvalid     <= (waits && !busy) || (bvalid && !bready);
      arready    <= takes_read;
      rvalid     <= arready || (rvalid && !rready);
      if (awready) write_fails <= !(is_whole && accepts);
      if (arready) read_fails <= !is_readable;
    end
  end
endmodule
