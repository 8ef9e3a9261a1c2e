name: livepulse
options: {channel: luma}
