"""The steps of the published chains. `dsp.chains` puts them together."""
