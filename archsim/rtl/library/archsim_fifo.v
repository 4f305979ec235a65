// A FIFO of exactly DEPTH entries. The writer claims entries before it writes them, so that what is in
// flight in a pipeline or a memory always has room. The first entry waits at read_data.
module archsim_fifo #(
    parameter WIDTH = 8,
    parameter DEPTH = 16,
    parameter ASYNC = 0,
    parameter BURSTS = 0,  // the writer claims by `free` and `claim_count`, not by `room`
    parameter STYLE = 1,
    parameter TILE_DEPTH = 512,
    parameter TILE_WIDTH = 36,
    parameter PW = $clog2(DEPTH) + 1
) (
    input  wire             write_clk,
    input  wire             write_rst,
    output reg              room,
    output wire [PW-1:0]    free,
    input  wire             claim,
    input  wire [PW-1:0]    claim_count,
    input  wire             write,
    input  wire [WIDTH-1:0] write_data,
    input  wire             read_clk,
    input  wire             read_rst,
    output reg              valid,
    output wire [PW-1:0]    level,
    input  wire             pop,
    output wire [WIDTH-1:0] read_data
);
  localparam AW = DEPTH > 1 ? $clog2(DEPTH) : 1;
  localparam [31:0] LAST = DEPTH - 1, EMPTY = BURSTS != 0 ? -DEPTH : 1 - DEPTH;
  reg  [PW-1:0] claimed;  // less DEPTH, so that it meets the count of pops when the FIFO is full
  reg  [PW-1:0] fetched;
  wire [PW-1:0] written, written_seen, popped, popped_seen;
  wire [AW-1:0] write_address, read_address;
  wire          waiting, vacant;
  wire          reserve = vacant && (claim || !room);  // `room` is one entry that is claimed in advance
  wire          fetch = waiting && (pop || !valid);

  assign free  = popped_seen - claimed;
  assign level = written_seen - popped;

  always @(posedge write_clk)
    if (write_rst) begin
      claimed <= EMPTY[PW-1:0];
      room    <= 1'b1;
    end else begin
      if (BURSTS != 0 ? claim : reserve) claimed <= claimed + claim_count;
      room <= reserve || (room && !claim);
    end

  always @(posedge read_clk)
    if (read_rst) begin
      fetched <= 0;
      valid   <= 1'b0;
    end else begin
      if (fetch) fetched <= fetched + 1'b1;
      valid <= fetch || (valid && !pop);
    end

  archsim_pointer #(.WIDTH(PW), .ASYNC(ASYNC)) writes (
      .clk(write_clk), .rst(write_rst), .step(write), .count(written),
      .far_clk(read_clk), .far_rst(read_rst), .far_count(fetched), .seen(written_seen), .differs(waiting));
  archsim_pointer #(.WIDTH(PW), .ASYNC(ASYNC)) pops (
      .clk(read_clk), .rst(read_rst), .step(pop), .count(popped),
      .far_clk(write_clk), .far_rst(write_rst), .far_count(claimed), .seen(popped_seen), .differs(vacant));

  generate
    if ((DEPTH & (DEPTH - 1)) == 0) begin : power_of_two
      assign write_address = written[AW-1:0];
      assign read_address  = fetched[AW-1:0];
    end else begin : any_depth
      reg [AW-1:0] write_at, read_at;
      always @(posedge write_clk)
        if (write_rst) write_at <= 0;
        else if (write) write_at <= write_at == LAST[AW-1:0] ? {AW{1'b0}} : write_at + 1'b1;
      always @(posedge read_clk)
        if (read_rst) read_at <= 0;
        else if (fetch) read_at <= read_at == LAST[AW-1:0] ? {AW{1'b0}} : read_at + 1'b1;
      assign write_address = write_at;
      assign read_address  = read_at;
    end
  endgenerate

  archsim_ram #(.WIDTH(WIDTH), .DEPTH(DEPTH), .STYLE(STYLE), .TILE_DEPTH(TILE_DEPTH), .TILE_WIDTH(TILE_WIDTH)) ram (
      .write_clk(write_clk), .write(write), .write_address(write_address), .write_data(write_data),
      .read_clk(read_clk), .read(fetch), .read_address(read_address), .read_data(read_data));
endmodule
