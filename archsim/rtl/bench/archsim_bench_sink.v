// Takes a stream's beats, each from its own clock edge, and checks their pixels, marks and first edge on offer.
module archsim_bench_sink #(
    parameter NAME = "",
    parameter BITS = 8,
    parameter COLUMNS = 1,
    parameter ROWS = 1,
    parameter LANES = 1,
    parameter WIDTH = 1,
    parameter PIXEL = 8,  // bits from one lane to the next
    parameter COUNT = 1,
    parameter DATA = "",
    parameter EDGES = ""  // without this file, it is always ready
) (
    input  wire            clk,
    input  wire            rst,
    input  wire            timed,
    input  wire [BITS-1:0] tdata,
    input  wire            tvalid,
    input  wire            tuser,
    input  wire            tlast,
    output wire            tready,
    output wire            done,
    output reg  [31:0]     cycle_errors,
    output reg  [31:0]     pixel_errors,
    output reg  [31:0]     compared,
    output reg  [31:0]     last_edge
);
  reg [BITS-1:0] data[0:COUNT-1];
  reg [63:0] edges[0:COUNT-1];
  reg [31:0] now, index, column, row, picture, lane;
  reg seen;
  wire [31:0] willing = EDGES == "" ? 0 : edges[index][63:32], offered = edges[index][31:0];
  wire [BITS-1:0] expected = data[index];
  wire marked = tuser === (column == 0 && row == 0) && tlast === (column == COLUMNS - 1);

  initial begin
    $readmemh(DATA, data);
    if (EDGES != "") $readmemh(EDGES, edges);
  end

  assign done   = index == COUNT;
  assign tready = !rst && !done && now >= willing;

  always @(posedge clk)
    if (rst) begin
      {now, index, column, row, picture, seen, cycle_errors, last_edge} <= 0;
      {pixel_errors, compared} = 0;
    end else begin
      now  <= now + 1;
      seen <= tvalid && !tready;
      if (timed && tvalid && !seen && !done && now != offered) begin
        cycle_errors <= cycle_errors + 1;
        if (cycle_errors == 0)
          $display("MISMATCH cycle %0s frame=%0d x=%0d y=%0d rtl=%0d expected=%0d", NAME, picture, column * LANES, row,
                   now, offered);
      end
      if (tvalid && tready) begin
        index     <= index + 1;
        last_edge <= now;
        column    <= column == COLUMNS - 1 ? 0 : column + 1;
        if (column == COLUMNS - 1) row <= row == ROWS - 1 ? 0 : row + 1;
        if (column == COLUMNS - 1 && row == ROWS - 1) picture <= picture + 1;
        for (lane = 0; lane < LANES; lane = lane + 1)
          if (column * LANES + lane < WIDTH) begin
            compared = compared + 1;
            if (!marked || tdata[lane*PIXEL+:PIXEL] !== expected[lane*PIXEL+:PIXEL]) begin
              if (pixel_errors == 0)
                $display("MISMATCH %0s %0s frame=%0d x=%0d y=%0d rtl=%0d expected=%0d", marked ? "pixel" : "marks", NAME,
                         picture, column * LANES + lane, row, tdata[lane*PIXEL+:PIXEL], expected[lane*PIXEL+:PIXEL]);
              pixel_errors = pixel_errors + 1;
            end
          end
      end
    end
endmodule
