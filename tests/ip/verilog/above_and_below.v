// The mean of the pixels above and below, which are the pixel itself at the edges. It flushes its last line by itself.
module above_and_below #(
    parameter WIDTH = 16,
    parameter HEIGHT = 16,
    parameter FLUSHES = 1
) (
    input  wire       clk,
    input  wire       rst,
    input  wire [7:0] in_tdata,
    input  wire       in_tvalid,
    output wire       in_tready,
    output reg  [7:0] out_tdata,
    output reg        out_tvalid,
    input  wire       out_tready
);
  reg [7:0] centre[0:WIDTH-1], above[0:WIDTH-1];
  reg [15:0] x, y;
  wire is_flushing = y == HEIGHT, has_room = !out_tvalid || out_tready;
  wire steps = has_room && (is_flushing ? FLUSHES != 0 || in_tvalid : in_tvalid);
  wire [8:0] sum = {1'b0, y == 1 ? centre[x] : above[x]} + {1'b0, is_flushing ? centre[x] : in_tdata};

  assign in_tready = has_room && !is_flushing;

  always @(posedge clk)
    if (rst) {x, y, out_tvalid} <= 0;
    else begin
      if (has_room) out_tvalid <= steps && y != 0;
      if (steps) begin
        {out_tdata, above[x], centre[x]} <= {sum[8:1], centre[x], in_tdata};
        x <= x == WIDTH - 1 ? 0 : x + 1;
        if (x == WIDTH - 1) y <= is_flushing ? 0 : y + 1;
      end
    end
endmodule
