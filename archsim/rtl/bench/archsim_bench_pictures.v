// The pictures of a source or sink that is in a memory, a word at a time. It gives a source's words, and checks a sink's.
module archsim_bench_pictures #(
    parameter NAME = "",
    parameter CHECKS = 0,
    parameter WORD_BYTES = 8,
    parameter BITS = 8,  // of a beat, which is one line of the file
    parameter COLUMNS = 1,
    parameter ROWS = 1,
    parameter LANES = 1,
    parameter WIDTH = 1,
    parameter COUNT = 1,  // of the beats
    parameter DATA = ""
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire                    timed,
    input  wire                    moves,
    input  wire [8*WORD_BYTES-1:0] written,
    output reg  [8*WORD_BYTES-1:0] word,
    output wire                    done,
    output reg  [31:0]             pixel_errors,
    output reg  [31:0]             compared,
    output reg  [31:0]             last_edge
);
  localparam BEAT_BYTES = BITS / 8, PIXEL_BYTES = BEAT_BYTES / LANES;

  reg [BITS-1:0] data[0:COUNT-1];
  reg [31:0] now, line, start;  // `start` is the byte of the line at which the word starts
  integer given, checked;

  initial $readmemh(DATA, data);

  assign done = line * COLUMNS == COUNT;

  always @* begin
    word = 0;
    for (given = 0; given < WORD_BYTES; given = given + 1)
      if (!done && start + given < COLUMNS * BEAT_BYTES)
        word[8*given+:8] = data[line*COLUMNS+(start+given)/BEAT_BYTES][8*((start+given)%BEAT_BYTES)+:8];
  end

  always @(posedge clk)
    if (rst) begin
      {now, line, start, last_edge} <= 0;
      {pixel_errors, compared} = 0;
    end else begin
      now <= now + 1;
      if (moves && !done) begin
        last_edge <= now;
        if (start + WORD_BYTES < COLUMNS * BEAT_BYTES) start <= start + WORD_BYTES;
        else {line, start} <= {line + 32'd1, 32'd0};
        for (checked = 0; checked < WORD_BYTES; checked = checked + 1)
          if (CHECKS != 0 && start + checked < WIDTH * PIXEL_BYTES) begin
            if ((start + checked) % PIXEL_BYTES == 0) compared = compared + 1;
            if (written[8*checked+:8] !== word[8*checked+:8]) begin
              if (pixel_errors == 0)
                $display("MISMATCH pixel %0s frame=%0d x=%0d y=%0d rtl=%0d expected=%0d", NAME, line / ROWS,
                         (start + checked) / PIXEL_BYTES, line % ROWS, written[8*checked+:8], word[8*checked+:8]);
              pixel_errors = pixel_errors + 1;
            end
          end
      end
    end
endmodule
