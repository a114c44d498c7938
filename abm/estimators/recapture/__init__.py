"""Estimate the fish in a closed population from marks and recaptures."""

from abm.estimators.recapture.frequencies import chao
from abm.estimators.recapture.many_samples import schnabel, schumacher_eschmeyer
from abm.estimators.recapture.pooled import pooled_darroch, schaefer
from abm.estimators.recapture.shedding import correct_for_tag_loss
from abm.estimators.recapture.stratified import darroch
from abm.estimators.recapture.two_sample import bailey, chapman, petersen, ricker
from abm.estimators.recapture.weekly import time_stratified
