# DRAM parts common on FPGA boards, each 16 bits wide. The values are second-hand, from vendors' simulation models and
# open-source tables; check the datasheet before building hardware.
# A list means the longest of its members, and its floor in clocks is recalled from JEDEC, not confirmed.
# `clock` is the rated one. A slower clock gives fewer clocks for each time.
# Currents are from Micron's datasheets (SDR, DDR), DRAMPower's tables (DDR2, LPDDR4) and DRAMsim3's (DDR3, DDR4).
# Where those have a gap, the stand-in is named beside the part.
parts:
  mt48lc16m16a2:  # SDR, -7E; IDD0 is IDD1 less its two words of reading, and IDD3N stands in for IDD2N
    {generation: sdr,
     clock: 133 MHz, transfers_per_clock: 1, bits: 16, banks: 4, rows: 8192, columns: 512, burst_length: 8,
     CL: 2 ck, CWL: 0 ck, tRCD: 15 ns, tRP: 15 ns, tRAS: 37 ns, tWR: 14 ns, tRRD: 14 ns, tCCD: 1 ck,
     tRFC: 66 ns, tREFI: 7.8 us,
     currents_borrowed_from: "Micron's 128 Mb SDR part", supplies:
       {VDD: {volts: 3.3, IDD0: 131, IDD2N: 50, IDD3N: 50, IDD4R: 165, IDD4W: 165, IDD5: 330}}}
  is42s16160g:  # SDR, -7; CL, tWR, tRRD and tRFC are recalled
    {generation: sdr,
     clock: 143 MHz, transfers_per_clock: 1, bits: 16, banks: 4, rows: 8192, columns: 512, burst_length: 8,
     CL: 3 ck, CWL: 0 ck, tRCD: 15 ns, tRP: 15 ns, tRAS: 37 ns, tWR: 14 ns, tRRD: 14 ns, tCCD: 1 ck,
     tRFC: 60 ns, tREFI: 7.8 us,
     currents_borrowed_from: "Micron's 128 Mb SDR part", supplies:
       {VDD: {volts: 3.3, IDD0: 131, IDD2N: 50, IDD3N: 50, IDD4R: 165, IDD4W: 165, IDD5: 330}}}
  mt46v32m16:  # DDR-400, -5B; IDD4W and IDD5 are recalled
    {generation: ddr,
     clock: 200 MHz, transfers_per_clock: 2, bits: 16, banks: 4, rows: 8192, columns: 1024, burst_length: 8,
     CL: 3 ck, CWL: 1 ck, tRCD: 15 ns, tRP: 15 ns, tRAS: 40 ns, tWR: 15 ns, tWTR: 2 ck, tRRD: 10 ns, tCCD: 1 ck,
     tRFC: 70 ns, tREFI: 7.8 us,
     currents_borrowed_from: "Micron's 256 Mb DDR part", supplies:
       {VDD: {volts: 2.6, IDD0: 100, IDD2N: 50, IDD3N: 60, IDD4R: 180, IDD4W: 180, IDD5: 160}}}
  mt47h64m16:  # DDR2-800, -25E
    {generation: ddr2,
     clock: 400 MHz, transfers_per_clock: 2, bits: 16, banks: 8, rows: 8192, columns: 1024, burst_length: 8,
     CL: [3 ck, 12.5 ns], CWL: [2 ck, 10 ns], tRCD: 12.5 ns, tRP: 12.5 ns, tRAS: 40 ns, tWR: 15 ns,
     tWTR: [2 ck, 7.5 ns], tRTP: 7.5 ns, tRRD: 10 ns, tFAW: 45 ns, tCCD: 2 ck, tRFC: 127.5 ns, tREFI: 7.8 us,
     supplies: {VDD: {volts: 1.8, IDD0: 80, IDD2N: 30, IDD3N: 35, IDD4R: 150, IDD4W: 160, IDD5: 150}}}
  mt41k256m16:  # DDR3L-1600, -125
    {generation: ddr3,
     clock: 800 MHz, transfers_per_clock: 2, bits: 16, banks: 8, rows: 32768, columns: 1024, burst_length: 8,
     CL: [5 ck, 13.75 ns], CWL: [5 ck, 10 ns], tRCD: 13.75 ns, tRP: 13.75 ns, tRAS: 35 ns, tWR: 15 ns,
     tWTR: [4 ck, 7.5 ns], tRTP: 7.5 ns, tRRD: [4 ck, 7.5 ns], tFAW: 40 ns, tCCD: 4 ck, tRFC: 260 ns, tREFI: 7.8 us,
     supplies: {VDD: {volts: 1.35, IDD0: 66, IDD2N: 32, IDD3N: 47, IDD4R: 235, IDD4W: 171, IDD5: 235}}}
  mt40a512m16:  # DDR4-2400; the VPP supply is left out, as only its IPP0 is known
    {generation: ddr4,
     clock: 1200 MHz, transfers_per_clock: 2, bits: 16, banks: 8, bank_groups: 2, rows: 65536, columns: 1024,
     burst_length: 8, CL: [9 ck, 14.16 ns], CWL: [9 ck, 10 ns], tRCD: 14.16 ns, tRP: 14.16 ns, tRAS: 32 ns, tWR: 15 ns,
     tWTR: [2 ck, 2.5 ns], tWTR_L: [4 ck, 7.5 ns], tRTP: 7.5 ns, tRRD: [4 ck, 5.3 ns], tRRD_L: [4 ck, 6.4 ns],
     tFAW: 30 ns, tCCD: 4 ck, tCCD_L: 6 ck, tRFC: 350 ns, tREFI: 7.8 us,
     supplies: {VDD: {volts: 1.2, IDD0: 80, IDD2N: 34, IDD3N: 47, IDD4R: 243, IDD4W: 228, IDD5: 280}}}
  mt53e256m16d1:  # LPDDR4-3200; tRP is that of one bank
    {generation: lpddr4,
     clock: 1600 MHz, transfers_per_clock: 2, bits: 16, banks: 8, rows: 32768, columns: 1024, burst_length: 16,
     CL: [6 ck, 17.5 ns], CWL: [4 ck, 8.75 ns], tRCD: 18 ns, tRP: 18 ns, tRAS: 42 ns, tWR: 18 ns, tWTR: 10 ns,
     tRTP: 7.5 ns, tRRD: 10 ns, tFAW: 40 ns, tCCD: 8 ck, tRFC: 180 ns, tREFI: 3.9 us,
     currents_borrowed_from: "Micron's 6 Gb, 32-bit LPDDR4 part", supplies:
       {VDD1: {volts: 1.8, IDD0: 3.5, IDD2N: 2, IDD3N: 2.25, IDD4R: 2.25, IDD4W: 2.25, IDD5: 10, refresh_ns: 280},
        VDD2: {volts: 1.1, IDD0: 45, IDD2N: 27, IDD3N: 30, IDD4R: 275, IDD4W: 210, IDD5: 90, refresh_ns: 280},
        VDDQ: {volts: 1.1, IDD0: 0.75, IDD2N: 0.75, IDD3N: 0.75, IDD4R: 150, IDD4W: 55, IDD5: 0.75}}}

# The keys in which each speed grade differs from its part, from Micron's simulation models. The first is the part itself.
grades:
  mt48lc16m16a2:
    7E: {}
    75: {CL: [2 ck, 20 ns], tRCD: 20 ns, tRP: 20 ns, tRAS: 44 ns, tWR: 15 ns, tRRD: 15 ns}
  is42s16160g:
    7: {}
  mt46v32m16:
    5B: {}
  mt47h64m16:
    25E: {}
  mt41k256m16:
    125: {}
    107:  # DDR3L-1866; this CWL gives 9 clocks at the rated clock, and 8 at 800 MHz
      {clock: 933 MHz, CL: [5 ck, 13.91 ns], CWL: [5 ck, 9.6 ns], tRCD: 13.91 ns, tRP: 13.91 ns, tRAS: 34 ns,
       tRRD: [4 ck, 6 ns], tFAW: 35 ns}
