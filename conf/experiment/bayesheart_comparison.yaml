# @package _global_
# BayesHeart's twelve algorithms, with steady and with intermittent covering. For `evaluate`.
intermittent: both
compare:
  livepulse-red: {method: livepulse, options: {channel: red}}
  livepulse-luma: {method: livepulse, options: {channel: luma}}
  livepulse-ica: {method: livepulse, options: {channel: ica}}
  livepulse-pca: {method: livepulse, options: {channel: pca}}
  fft-red: {method: fft, options: {channel: red}}
  fft-luma: {method: fft, options: {channel: luma}}
  fft-ica: {method: fft, options: {channel: ica}}
  fft-pca: {method: fft, options: {channel: pca}}
  bayesheart-red: {method: bayesheart, options: {channel: red}}
  bayesheart-luma: {method: bayesheart, options: {channel: luma}}
  bayesheart-ica: {method: bayesheart, options: {channel: ica}}
  bayesheart-pca: {method: bayesheart, options: {channel: pca}}
