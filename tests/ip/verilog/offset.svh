`define DEPTH 10
