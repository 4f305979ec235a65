// One write port and one registered read port, never at the same address.
// Block RAM is an array of tiles that each fit one block, so that every tool builds it from the same number.
module archsim_ram #(
    parameter WIDTH = 8,
    parameter DEPTH = 16,
    parameter STYLE = 0,  // 0 registers, 1 distributed, 2 block, 3 an ASIC's macro
    parameter TILE_DEPTH = 512,
    parameter TILE_WIDTH = 36,
    parameter AW = DEPTH > 1 ? $clog2(DEPTH) : 1
) (
    input  wire             write_clk,
    input  wire             write,
    input  wire [AW-1:0]    write_address,
    input  wire [WIDTH-1:0] write_data,
    input  wire             read_clk,
    input  wire             read,
    input  wire [AW-1:0]    read_address,
    output reg  [WIDTH-1:0] read_data
);
  genvar bank, column;
  generate
    if (STYLE == 0) begin : in_registers
      (* ram_style = "logic", mem2reg *) reg [WIDTH-1:0] words[0:DEPTH-1];
      always @(posedge write_clk) if (write) words[DEPTH > 1 ? write_address : 0] <= write_data;
      always @(posedge read_clk) if (read) read_data <= words[DEPTH > 1 ? read_address : 0];
    end else if (STYLE == 1) begin : in_luts
      (* ram_style = "distributed", no_rw_check *) reg [WIDTH-1:0] words[0:DEPTH-1];
      always @(posedge write_clk) if (write) words[write_address] <= write_data;
      always @(posedge read_clk) if (read) read_data <= words[read_address];
    end else if (STYLE == 3) begin : in_macro
      (* no_rw_check *) reg [WIDTH-1:0] words[0:DEPTH-1];
      always @(posedge write_clk) if (write) words[write_address] <= write_data;
      always @(posedge read_clk) if (read) read_data <= words[read_address];
    end else begin : in_blocks
      localparam BANKS = (DEPTH + TILE_DEPTH - 1) / TILE_DEPTH;
      localparam TW = BANKS > 1 ? $clog2(TILE_DEPTH) : AW;
      localparam BW = BANKS > 1 ? AW - TW : 1;
      wire [BW-1:0] write_bank = BANKS > 1 ? write_address[AW-1-:BW] : {BW{1'b0}};
      wire [WIDTH-1:0] bank_data[0:BANKS-1];
      reg [BW-1:0] read_bank;
      for (bank = 0; bank < BANKS; bank = bank + 1) begin : banks
        for (column = 0; column < WIDTH; column = column + TILE_WIDTH) begin : tiles
          localparam BITS = WIDTH - column < TILE_WIDTH ? WIDTH - column : TILE_WIDTH;
          (* ram_style = "block", no_rw_check *) reg [BITS-1:0] words[0:(1<<TW)-1];
          reg [BITS-1:0] word;
          always @(posedge write_clk)
            if (write && write_bank == bank) words[write_address[TW-1:0]] <= write_data[column+:BITS];
          always @(posedge read_clk) if (read) word <= words[read_address[TW-1:0]];
          assign bank_data[bank][column+:BITS] = word;
        end
      end
      always @(posedge read_clk) if (read) read_bank <= read_address[AW-1-:BW];
      wire [WIDTH-1:0] chosen = bank_data[BANKS > 1 ? read_bank : 0];
      always @* read_data = chosen;
    end
  endgenerate
endmodule
