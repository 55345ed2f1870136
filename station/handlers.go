package station

import (
	"github.com/gpstad/gpstad/mme"
	"github.com/gpstad/gpstad/station/internal/avln"
	"github.com/gpstad/gpstad/station/internal/message"
	"github.com/gpstad/gpstad/station/internal/nmk"
)

// handler is what the station does with one type of message.
type handler struct {
	from   message.Path
	handle func(*Station, *request, mme.Message)
}

// handlers says who may send each message that the station acts on. A message
// that changes a member's state is taken only from a sealed path, even where the
// catalogue lets it travel in clear.
var handlers = map[mme.Type]handler{}

// on registers a handler of the station, for a message that several parts may want, or that needs no AVLN.
func on[M mme.Message](from message.Path, handle func(*Station, *request, M)) {
	var m M
	handlers[m.Type()] = handler{from, func(s *Station, r *request, m mme.Message) { handle(s, r, m.(M)) }}
}

// inAVLN registers a handler of the membership in which the message was sealed. All its paths must be sealed ones.
func inAVLN[M mme.Message](from message.Path, handle func(*avln.Membership, *message.Request, M)) {
	on(from, func(_ *Station, r *request, m M) { handle(r.net, &r.Request, m) })
}

// inExchange registers a handler of the NMK exchange, which works in clear.
func inExchange[M mme.Message](handle func(*nmk.Exchange, nmk.Local, *message.Request, M)) {
	on(message.Plain, func(s *Station, r *request, m M) {
		handle(s.nmk, s.local(), &r.Request, m)
		s.runNMKActions()
	})
}

// query registers a request that has an answer at any time.
func query[M mme.Message](from message.Path, answer func(*Station, M) mme.Message) {
	on(from, func(s *Station, r *request, m M) {
		if s.mayAnswer(r) {
			s.reply(r, answer(s, m))
		}
	})
}

func init() {
	const (
		host, plain, sealed = message.Host, message.Plain, message.Sealed
		anyMember, theCCo   = message.AnyMember, message.CCo
	)

	// Forming and keeping an AVLN.
	on(plain, (*Station).onUnassociatedSTA)
	on(plain|anyMember, (*Station).onAssocReq)
	on(plain|theCCo, (*Station).onAssocCnf)
	on(plain|theCCo, (*Station).onTEIMap)
	inAVLN(theCCo, (*avln.Membership).OnLeaveInd)
	inAVLN(theCCo, (*avln.Membership).OnLeaveCnf)
	inAVLN(theCCo, (*avln.Membership).OnWhoRUCnf)
	on(host|theCCo, (*Station).onIdentifyRsp)
	inAVLN(anyMember, (*avln.Membership).OnIdentifyInd)
	inAVLN(anyMember, (*avln.Membership).OnErrorInd)

	// Keys.
	on(host|plain|anyMember, (*Station).onPayload)
	on(host|plain|anyMember, (*Station).onPayloadRsp)
	on(host|theCCo, (*Station).onSetKeyReq)
	on(host|plain, (*Station).onGetKeyReq)
	inExchange((*nmk.Exchange).OnGetKeyCnf)
	inExchange((*nmk.Exchange).OnSCJoinReq)
	inExchange((*nmk.Exchange).OnSCJoinCnf)

	// Handover and backup.
	on(host|sealed, (*Station).onAppointReq)
	inAVLN(theCCo, (*avln.Membership).OnAppointCnf)
	inAVLN(theCCo, (*avln.Membership).OnBackupAppointReq)
	inAVLN(theCCo, (*avln.Membership).OnHandoverReq)
	inAVLN(theCCo, (*avln.Membership).OnHandoverInfoInd)

	// Power save.
	inAVLN(theCCo, (*avln.Membership).OnPowerSaveCnf)
	inAVLN(theCCo, (*avln.Membership).OnPowerSaveExitCnf)
	inAVLN(theCCo, (*avln.Membership).OnPowerSaveListCnf)
	inAVLN(anyMember, (*avln.Membership).OnStopPowerSaveReq)

	// Proxy networking and routing.
	on(plain|anyMember, (*Station).onRelayReq)
	on(plain|anyMember, (*Station).onRelayInd)
	inAVLN(theCCo, (*avln.Membership).OnProxyAppointReq)
	inAVLN(anyMember, (*avln.Membership).OnProxyAppointInd)
	on(host|theCCo, (*Station).onBcastRepeat)
	on(host|sealed, (*Station).onRouteInfoReq)
	inAVLN(anyMember, (*avln.Membership).OnRouteInfoInd)
	inAVLN(anyMember, (*avln.Membership).OnRouteInfoCnf)
	inAVLN(anyMember, (*avln.Membership).OnUnreachableInd)

	// Queries.
	query(host|sealed|plain, (*Station).capabilities)
	query(host|sealed, (*Station).identify)
	query(host|sealed, (*Station).networkInfo)
	query(host|sealed, (*Station).networkStats)
	query(host|sealed, (*Station).linkStats)
	query(host|sealed, (*Station).bridgeInfo)
	on(host|sealed, (*Station).onDiscoverListReq)
	on(host|sealed, (*Station).onAmpMapReq)
	on(host|sealed|plain, (*Station).onHFID)
	on(host|sealed|plain, (*Station).onWhoRU)
	on(host|sealed, (*Station).onGetBeacon)
	inAVLN(anyMember, (*avln.Membership).OnBrgInfoCnf)
	inAVLN(anyMember, (*avln.Membership).OnBeaconReliabilityReq)
	inAVLN(anyMember, (*avln.Membership).OnHP1DetReq)
	inAVLN(anyMember, (*avln.Membership).OnDetectReportReq)
	inAVLN(anyMember, (*avln.Membership).OnDiscoverListCnf)
	inAVLN(anyMember, (*avln.Membership).OnDiscoverListInd)
	inAVLN(anyMember, (*avln.Membership).OnHP1DetCnf)

	// What only cco.Coordinator has a use for.
	for _, t := range []mme.Type{
		mme.TypeLeaveReq, mme.TypeLeaveRsp, mme.TypeSetTEIMapReq, mme.TypeSetKeyCnf,
		mme.TypeBackupAppointCnf, mme.TypeHandoverCnf, mme.TypeHandoverInfoRsp,
		mme.TypeBeaconReliabilityCnf, mme.TypeDCPPCInd,
		mme.TypePowerSaveReq, mme.TypePowerSaveExitReq, mme.TypePowerSaveListReq, mme.TypeStopPowerSaveCnf,
		mme.TypeProxyAppointCnf, mme.TypeProxyWakeReq, mme.TypeBcastRepeatRsp,
	} {
		handlers[t] = handler{anyMember, func(_ *Station, r *request, m mme.Message) { r.net.OnCoordinatorMessage(&r.Request, m) }}
	}

	// What is only counted.
	for _, t := range []mme.Type{
		mme.TypeISPDetectionReportInd, mme.TypeISPStartReSyncReq, mme.TypeISPFinishReSyncReq,
		mme.TypeISPReSyncDetectedInd, mme.TypeISPReSyncTransmitReq,
	} {
		handlers[t] = handler{anyMember, func(s *Station, _ *request, _ mme.Message) { s.step.Traffic.ISP++ }}
	}
}
