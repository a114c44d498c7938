"""The time-stratified Petersen estimator of Bonner and Schwarz (2011)."""

from abm.estimators.recapture.weekly.estimate import time_stratified
