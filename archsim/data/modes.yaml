# Standard rasters of CTA-861 and VESA DMT, as the Linux kernel's timing tables give them.
# Sizes are those of a whole frame. `rate` counts fields when the mode is interlaced.
modes:
  640x480p59.94: {size: 640x480,   total: 800x525,   pixel_clock: 25.175 MHz}
  640x480p60:    {size: 640x480,   total: 800x525,   rate: 60}
  480i59.94:     {size: 720x480,   total: 858x525,   pixel_clock: 13.5 MHz, interlaced: true}
  480i60:        {size: 720x480,   total: 858x525,   rate: 60, interlaced: true}
  480p59.94:     {size: 720x480,   total: 858x525,   pixel_clock: 27 MHz}
  480p60:        {size: 720x480,   total: 858x525,   rate: 60}
  576i50:        {size: 720x576,   total: 864x625,   pixel_clock: 13.5 MHz, interlaced: true}
  576p50:        {size: 720x576,   total: 864x625,   pixel_clock: 27 MHz}
  720p50:        {size: 1280x720,  total: 1980x750,  pixel_clock: 74.25 MHz}
  720p59.94:     {size: 1280x720,  total: 1650x750,  rate: 60000/1001}
  720p60:        {size: 1280x720,  total: 1650x750,  pixel_clock: 74.25 MHz}
  1366x768p60:   {size: 1366x768,  total: 1792x798,  pixel_clock: 85.5 MHz}
  1366x768p60rb: {size: 1366x768,  total: 1500x800,  pixel_clock: 72 MHz}
  1080i50:       {size: 1920x1080, total: 2640x1125, pixel_clock: 74.25 MHz, interlaced: true}
  1080i59.94:    {size: 1920x1080, total: 2200x1125, rate: 60000/1001, interlaced: true}
  1080i60:       {size: 1920x1080, total: 2200x1125, pixel_clock: 74.25 MHz, interlaced: true}
  1080p23.976:   {size: 1920x1080, total: 2750x1125, rate: 24000/1001}
  1080p24:       {size: 1920x1080, total: 2750x1125, pixel_clock: 74.25 MHz}
  1080p25:       {size: 1920x1080, total: 2640x1125, pixel_clock: 74.25 MHz}
  1080p29.97:    {size: 1920x1080, total: 2200x1125, rate: 30000/1001}
  1080p30:       {size: 1920x1080, total: 2200x1125, pixel_clock: 74.25 MHz}
  1080p50:       {size: 1920x1080, total: 2640x1125, pixel_clock: 148.5 MHz}
  1080p59.94:    {size: 1920x1080, total: 2200x1125, rate: 60000/1001}
  1080p60:       {size: 1920x1080, total: 2200x1125, pixel_clock: 148.5 MHz}
  2160p24:       {size: 3840x2160, total: 5500x2250, pixel_clock: 297 MHz}
  2160p25:       {size: 3840x2160, total: 5280x2250, pixel_clock: 297 MHz}
  2160p29.97:    {size: 3840x2160, total: 4400x2250, rate: 30000/1001}
  2160p30:       {size: 3840x2160, total: 4400x2250, pixel_clock: 297 MHz}
  2160p50:       {size: 3840x2160, total: 5280x2250, pixel_clock: 594 MHz}
  2160p59.94:    {size: 3840x2160, total: 4400x2250, rate: 60000/1001}
  2160p60:       {size: 3840x2160, total: 4400x2250, pixel_clock: 594 MHz}
  # CIF has no standard raster, so it gets the default blanking.
  cif:           {size: 352x288, rate: 30}
