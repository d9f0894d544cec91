"""How two RNAs bind: the full thermodynamic ensemble of joint structures."""
