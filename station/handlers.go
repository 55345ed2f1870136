package station

import "github.com/gpstad/gpstad/mme"

// handlers says who may send each message that the station acts on. A message
// that changes a member's state is taken only from a sealed path, even where the
// catalogue lets it travel in clear.
var handlers = map[mme.Type]handler{}

// on registers a handler of the station.
func on[M mme.Message](from path, handle func(*Station, *request, M)) {
	var m M
	handlers[m.Type()] = handler{from, func(s *Station, r *request, m mme.Message) { handle(s, r, m.(M)) }}
}

// inNetwork registers a handler of the network in which the message was sealed.
func inNetwork[M mme.Message](from path, handle func(*network, *request, M)) {
	on(from, func(_ *Station, r *request, m M) { handle(r.net, r, m) })
}

// query registers a request that has an answer at any time.
func query[M mme.Message](from path, answer func(*Station, M) mme.Message) {
	on(from, func(s *Station, r *request, m M) {
		if r.path != plain || s.allow(&s.limits.plainAnswers, answerRate) {
			s.reply(r, answer(s, m))
		}
	})
}

func init() {
	// Forming and keeping a network.
	on(plain, (*Station).hearContender)
	on(plain|anyMember, (*Station).onAssocReq)
	on(plain|coordinator, (*Station).onAssocCnf)
	on(plain|coordinator, (*Station).onTEIMap)
	inNetwork(coordinator, (*network).onLeaveInd)
	inNetwork(coordinator, (*network).onLeaveCnf)
	inNetwork(coordinator, (*network).onWhoRUCnf)
	on(host|coordinator, (*Station).onIdentifyRsp)
	inNetwork(anyMember, (*network).onIdentifyInd)

	// Keys.
	on(host|plain|anyMember, (*Station).onPayload)
	on(host|coordinator, (*Station).onSetKeyReq)
	on(host|plain, (*Station).onGetKeyReq)
	on(plain, (*Station).onGetKeyCnf)
	on(plain, (*Station).onSCJoinReq)
	on(plain, (*Station).onSCJoinCnf)

	// Succession.
	on(host|sealed, (*Station).onAppointReq)
	inNetwork(coordinator, (*network).onAppointCnf)
	inNetwork(coordinator, (*network).onBackupAppoint)
	inNetwork(coordinator, (*network).onHandoverReq)
	inNetwork(coordinator, (*network).onHandoverInfo)

	// Power save.
	inNetwork(coordinator, (*network).onPowerSaveCnf)
	inNetwork(coordinator, (*network).onPowerSaveExitCnf)
	inNetwork(coordinator, (*network).onPowerSaveList)
	inNetwork(anyMember, (*network).onStopPowerSave)

	// Proxy networking and routing.
	on(plain|anyMember, (*Station).onRelayReq)
	on(plain|anyMember, (*Station).onRelayInd)
	inNetwork(coordinator, (*network).onProxyAppoint)
	inNetwork(anyMember, (*network).onProxyAppointInd)
	on(host|coordinator, (*Station).onBcastRepeat)
	on(host|sealed, (*Station).routeInfo)
	inNetwork(anyMember, (*network).onRouteInfoInd)
	inNetwork(anyMember, (*network).onRouteInfoCnf)
	inNetwork(anyMember, (*network).onUnreachable)

	// Queries.
	query(host|sealed|plain, (*Station).capabilities)
	query(host|sealed, (*Station).identify)
	query(host|sealed, (*Station).networkInfo)
	query(host|sealed, (*Station).networkStats)
	query(host|sealed, (*Station).linkStats)
	query(host|sealed, (*Station).bridgeInfo)
	query(host|sealed, (*Station).discoverList)
	query(host|sealed, (*Station).setAmpMap)
	on(host|sealed|plain, (*Station).onHFID)
	on(host|sealed|plain, (*Station).onWhoRU)
	on(host|sealed, (*Station).onGetBeacon)
	inNetwork(anyMember, (*network).onBridgeInfo)
	inNetwork(anyMember, (*network).onReliability)
	inNetwork(anyMember, (*network).onHP1Det)
	inNetwork(anyMember, (*network).onDetectReport)

	for _, t := range []mme.Type{
		mme.TypeLeaveReq, mme.TypeLeaveRsp, mme.TypeSetTEIMapReq, mme.TypeSetKeyCnf,
		mme.TypeBackupAppointCnf, mme.TypeHandoverCnf, mme.TypeHandoverInfoRsp,
		mme.TypeDiscoverListInd, mme.TypeBeaconReliabilityCnf, mme.TypeDCPPCInd, mme.TypeHP1DetCnf,
		mme.TypePowerSaveReq, mme.TypePowerSaveExitReq, mme.TypePowerSaveListReq, mme.TypeStopPowerSaveCnf,
		mme.TypeProxyAppointCnf, mme.TypeProxyWakeReq, mme.TypeBcastRepeatRsp,
	} {
		handlers[t] = handler{anyMember, (*Station).toCoordinator}
	}
	for _, t := range []mme.Type{
		mme.TypeISPDetectionReportInd, mme.TypeISPStartReSyncReq, mme.TypeISPFinishReSyncReq,
		mme.TypeISPReSyncDetectedInd, mme.TypeISPReSyncTransmitReq,
	} {
		handlers[t] = handler{anyMember, func(s *Station, _ *request, _ mme.Message) { s.traffic.ISP++ }}
	}
}
