# A Snakemake profile for Slurm. It needs the snakemake-executor-plugin-slurm package.
executor: slurm
jobs: 100
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
default-resources:
  runtime: 60
  # slurm_partition: compute
  # slurm_account: proteomics
