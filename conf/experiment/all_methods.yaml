# @package _global_
# Every method that needs no training on the study, and two yardsticks that report every peak. For `evaluate`.
compare:
  vitamon-lite: {method: vitamon-lite}
  vitamon: {method: vitamon}
  vitamon-phase-1: {method: vitamon, options: {phases: 1}}
  bayesheart: {method: bayesheart}
  cardiowatch: {method: cardiowatch}
  livepulse: {method: livepulse}
  fft: {method: fft}
  ica: {method: ica}
  heart-rate-spy: {method: heart-rate-spy}
  green: {method: green}
  chrom: {method: chrom}
  pos: {method: pos}
  pos-every-peak: {method: pos, options: {tolerance: null}, gate: false}
  neurokit: {method: neurokit, gate: false}
