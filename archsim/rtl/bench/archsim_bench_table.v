// Plays the host: from the first clock edge on it writes a table's bank 0, and then selects that bank.
module archsim_bench_table #(
    parameter ENTRIES = 256,
    parameter BITS = 8,
    parameter DATA = "",
    parameter AW = ENTRIES > 1 ? $clog2(ENTRIES) : 1
) (
    input  wire            clk,
    output wire            write,
    output wire [AW-1:0]   address,
    output wire [BITS-1:0] data,
    output wire            bank
);
  reg [BITS-1:0] entries[0:ENTRIES-1];
  reg [31:0] written = 0;

  initial $readmemh(DATA, entries);
  always @(posedge clk) if (write) written <= written + 1;
  assign write = written < ENTRIES;
  assign address = written[AW-1:0];
  assign data = entries[address];
  assign bank = write;
endmodule
