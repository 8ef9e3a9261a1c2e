name: chrom
options: {tolerance: 0.3}
