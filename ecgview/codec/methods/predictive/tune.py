import numpy as np
T = dict(grid=2.2, margin=2, slack=0.05, tmax=40, hp=0.4, band=0.1, detect=0.06, twave=0.3, split=35, tpad=0, levels=0.8, price=0.12, ahead=0.0, tmin=3, tfine=1.0, rot=0.5, gsize=3, hgain=1.0, bgain=0.8, blevels=6, hcut=5, bcut=4, hfloor=2.0, hmin=8.0, hsec=100.0, tbeats=128, dead=0.8, **{"class":0.35})
K = np.zeros(32)
KN = dict(fading=0.125, template=2.0, noise=0.5, floor=0.12, v0=0.05, skip=0.05, gainprior=0.003, keepband=1.0, keeplead=1.0, pace=0.02, quiet=0.05, calm=0.01, rprior=0.02, rnoise=0.1, rkeep=0.999, prior=1.0, lnoise=1.5, lkeep=0.0, ahead=0.0, inform=1.5, lprior=1.0)
def kvec():
    return np.array(list(KN.values()), float)
LN = dict(step=2.0, prior=0.03, ppace=0.04, robust=0.3, cross=1.0, keep=0.99999, keep2=0.99999, fading=0.06, shrink=0.0, space=0.004, sboost=6.0)
