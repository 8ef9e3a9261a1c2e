name: fft
options: {channel: luma}
