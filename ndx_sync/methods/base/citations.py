"""The papers that the methods come from."""

VINCK_2016 = "Vinck et al. (2016) Front. Syst. Neurosci. 9:187"
VAN_WINGERDEN_2010 = "van Wingerden et al. (2010) J. Neurosci. 30:10025"
RUIKES_2024 = "Ruikes et al. (2024) eNeuro 11(4) ENEURO.0180-23.2024"
STUDIES = (VINCK_2016, VAN_WINGERDEN_2010, RUIKES_2024)
PPC0 = "Vinck et al. (2010) NeuroImage 51:112"
PPC1 = "Vinck et al. (2012) J. Comput. Neurosci. 33:53"
WPLI = "Vinck et al. (2011) NeuroImage 55:1548"
WEN_LIU_2016 = "Wen and Liu (2016) Brain Topogr. 29:13"
SHINOMOTO_2009 = "Shinomoto et al. (2009) PLoS Comput. Biol. 5:e1000433"
PERIODOGRAM = "Lomb (1976) and Scargle (1982)"
