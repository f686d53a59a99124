//! Where a sign-in comes from, by a database in MaxMind's format.

use std::net::IpAddr;

use maxminddb::{MaxMindDbError, Reader};
use serde::{Deserialize, Serialize};

use super::Risk;
use crate::base::{
    caller::Caller, clock::Timestamp, error::InternalError, storage::entities::user,
};

const EARTH_RADIUS_KM: f64 = 6371.0;
/// IP geolocation is too imprecise to judge travel over shorter distances.
const NEARBY_KM: f64 = 500.0;
const FASTEST_KM_PER_HOUR: f64 = 900.0;

pub struct GeoDatabase(Reader<Vec<u8>>);

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Place {
    latitude: f64,
    longitude: f64,
}

#[derive(Deserialize)]
struct Record {
    location: Place,
}

/// The place and time of an account's latest sign-in that could be located.
#[derive(Serialize, Deserialize)]
struct Sighting {
    place: Place,
    at: Timestamp,
}

impl GeoDatabase {
    pub fn read(file: Vec<u8>) -> Result<Self, MaxMindDbError> {
        Reader::from_source(file).map(Self)
    }

    fn locate(&self, address: IpAddr) -> Option<Place> {
        Some(self.0.lookup(address).ok()?.decode::<Record>().ok()??.location)
    }
}

impl Place {
    /// Returns the distance in kilometres, by the haversine formula.
    fn km_to(self, other: Self) -> f64 {
        let half_chord = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let narrowing = self.latitude.to_radians().cos() * other.latitude.to_radians().cos();
        let haversine = half_chord(other.latitude - self.latitude)
            + narrowing * half_chord(other.longitude - self.longitude);
        2.0 * EARTH_RADIUS_KM * haversine.sqrt().min(1.0).asin()
    }
}

impl Risk {
    /// Returns the caller's place and the time as JSON, for the account's `last_seen`.
    pub(crate) fn location_record(&self, caller: &Caller) -> Result<Option<String>, InternalError> {
        Ok(self
            .place_of(caller)
            .map(|place| serde_json::to_string(&Sighting { place, at: self.clock.now() }))
            .transpose()?)
    }

    pub(super) fn is_impossible_travel(
        &self,
        accounts: &[user::Model],
        caller: &Caller,
    ) -> Result<bool, InternalError> {
        let Some(here) = self.place_of(caller) else { return Ok(false) };
        for last_seen in accounts.iter().filter_map(|account| account.last_seen.as_deref()) {
            let Sighting { place, at } = serde_json::from_str(last_seen)?;
            let hours = self.clock.now().since(at).as_secs_f64() / 3600.0;
            if place.km_to(here) > NEARBY_KM.max(hours * FASTEST_KM_PER_HOUR) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn place_of(&self, caller: &Caller) -> Option<Place> {
        self.risk_settings
            .atlas
            .as_ref()?
            .locate(caller.ip_address?)
            .filter(|place| place.latitude.is_finite() && place.longitude.is_finite())
    }
}
