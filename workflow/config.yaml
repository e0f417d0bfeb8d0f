# Searches the simulated fixtures. From the root of the checkout:
#   snakemake --snakefile workflow/Snakefile --configfile workflow/config.yaml --cores 2
spectra:
  - fixtures/simulated.mgf
fasta: fixtures/simulated.fasta # or `index:` for one that is built already
shards: 2
formats: [pin]
out: trellis-out
