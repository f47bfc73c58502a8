"""The papers that the methods come from."""

VINCK_2016 = "Vinck et al. (2016) Front. Syst. Neurosci. 9:187"
VAN_WINGERDEN_2010 = "van Wingerden et al. (2010) J. Neurosci. 30:10025"
RUIKES_2024 = "Ruikes et al. (2024) eNeuro 11(4) ENEURO.0180-23.2024"
