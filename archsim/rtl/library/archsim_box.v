// Steps a module with AXI4-Stream ports through its pictures, by its declared timing, as an island is stepped.
// Results wait in a FIFO until they are due. A module that is late holds the steps and the writes up, and loses nothing.
module archsim_box #(
    parameter IN_WIDTH = 8,
    parameter COLUMNS = 1920,
    parameter ROWS = 1080,
    parameter LAG = 0,          // steps from a beat to the result at its place
    parameter STEPS = 2073600,  // of a picture
    parameter INTERVAL = 1,
    parameter LATENCY = 4,      // clocks from a step to its write; 3 or more
    parameter OW = 5,           // of a count of the entries that it can claim
    parameter DELAY_STYLE = -1, // of the RAM that delays the claims; -1 for flip-flops
    parameter DELAY_TILE_DEPTH = 512,
    parameter DELAY_TILE_WIDTH = 36,
    parameter WIDTH = 8,        // of the FIFO of results
    parameter DEPTH = 16,
    parameter STYLE = 1,
    parameter TILE_DEPTH = 512,
    parameter TILE_WIDTH = 36
) (
    input  wire                clk,
    input  wire                rst,
    input  wire                valid,
    output wire                pop,
    input  wire [IN_WIDTH-1:0] beat,
    output reg  [IN_WIDTH-1:0] offer_tdata,
    output reg                 offer_tvalid,
    output wire                offer_tuser,
    output wire                offer_tlast,
    input  wire                offer_tready,
    input  wire [WIDTH-1:0]    result_tdata,
    input  wire                result_tvalid,
    output wire                result_tready,
    input  wire                room,
    output wire                claim,
    output wire                write,
    output wire [WIDTH-1:0]    result
);
  localparam SW = $clog2(STEPS + 1), IW = $clog2(INTERVAL + 1), PW = $clog2(DEPTH) + 1, LW = $clog2(LATENCY + 1);
  localparam BEATS = COLUMNS * ROWS;
  localparam [31:0] LAST = STEPS - 1, LAST_READ = BEATS - 1, BEFORE_WRITE = LAG - 1, LAST_WRITE = LAG + BEATS - 1;
  localparam [31:0] PAUSE = INTERVAL - 1, FILLING = LATENCY;
  reg  [IW-1:0] pause;
  reg  [OW-1:0] owed;  // results that are due, and have not come
  wire          reads, writes, is_due, has_result;
  wire          can_offer = valid && (!offer_tvalid || offer_tready);
  wire          step = (INTERVAL == 1 || pause == 0) && (!reads || can_offer) && (!writes || room);
  wire          takes_result = result_tvalid && result_tready;

  assign pop   = step && reads;
  assign claim = step && writes;
  assign write = has_result && (is_due || owed != 0);

  archsim_marks #(.COLUMNS(COLUMNS), .ROWS(ROWS)) marks (
      .clk(clk), .rst(rst), .move(offer_tvalid && offer_tready), .starts_frame(offer_tuser), .ends_line(offer_tlast));

  archsim_fifo #(.WIDTH(WIDTH), .DEPTH(DEPTH), .STYLE(STYLE), .TILE_DEPTH(TILE_DEPTH), .TILE_WIDTH(TILE_WIDTH)) results (
      .write_clk(clk), .write_rst(rst), .room(result_tready), .free(), .claim(takes_result),
      .claim_count({{(PW - 1) {1'b0}}, 1'b1}), .write(takes_result), .write_data(result_tdata),
      .read_clk(clk), .read_rst(rst), .valid(has_result), .level(), .pop(write), .read_data(result));

  always @(posedge clk) begin
    if (pop) offer_tdata <= beat;
    if (rst) {offer_tvalid, pause, owed} <= 0;
    else begin
      offer_tvalid <= pop || (offer_tvalid && !offer_tready);
      if (step) pause <= PAUSE[IW-1:0];
      else if (pause != 0) pause <= pause - 1'b1;
      if (is_due != write) owed <= owed + {{(OW - 1) {write}}, 1'b1};
    end
  end

  generate
    if (STEPS == BEATS) begin : in_step
      assign {reads, writes} = 2'b11;
    end else begin : with_flush
      reg [SW-1:0] count;
      reg          is_reading, is_writing;
      assign {reads, writes} = {is_reading, is_writing};
      always @(posedge clk)
        if (rst || (step && count == LAST[SW-1:0])) {count, is_reading, is_writing} <= {{SW{1'b0}}, 1'b1, LAG == 0};
        else if (step) begin
          count <= count + 1'b1;
          if (count == LAST_READ[SW-1:0]) is_reading <= 1'b0;
          is_writing <= (LAG != 0 && count == BEFORE_WRITE[SW-1:0]) || (is_writing && count != LAST_WRITE[SW-1:0]);
        end
    end

    if (DELAY_STYLE < 0) begin : short_delay
      reg [LATENCY-1:0] claims;
      assign is_due = claims[LATENCY-1];
      always @(posedge clk) claims <= rst ? {LATENCY{1'b0}} : {claims[LATENCY-2:0], claim};
    end else begin : long_delay
      reg [LW-1:0] filling;  // the RAM has no reset
      wire         delayed;
      assign is_due = delayed && filling == 0;
      archsim_line #(
          .WIDTH(1), .DEPTH(LATENCY), .STYLE(DELAY_STYLE), .TILE_DEPTH(DELAY_TILE_DEPTH), .TILE_WIDTH(DELAY_TILE_WIDTH)
      ) claims (.clk(clk), .rst(rst), .enable(1'b1), .in(claim), .out(delayed));
      always @(posedge clk)
        if (rst) filling <= FILLING[LW-1:0];
        else if (filling != 0) filling <= filling - 1'b1;
    end
  endgenerate
endmodule
