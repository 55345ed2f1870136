package everest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
	"golang.org/x/sys/unix"
)

const (
	// answerLimit is how long the broker may take for anything, before it counts as stalled.
	answerLimit = 3 * time.Second
	// The pause between attempts to connect doubles from firstPause to longestPause.
	firstPause, longestPause = 50 * time.Millisecond, 500 * time.Millisecond
	// keepSeconds is how long the broker keeps commands for a gpstad that is away.
	keepSeconds uint32 = 60
	// The broker sends no packet over maxPacket, and at most maxInFlight commands at once.
	maxPacket   uint32 = 4096
	maxInFlight uint16 = 32
)

// keepConnected connects again and again until ctx ends.
func (a *Adapter) keepConnected(ctx context.Context) {
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		began := time.Now()
		err := a.converse(ctx)
		if ctx.Err() != nil {
			return
		}
		if a.disconnected(explain(err)); time.Since(began) > answerLimit {
			pause = firstPause
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

// converse lasts for one connection, and returns why it ended.
func (a *Adapter) converse(ctx context.Context) error {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	conn, err := dial(ctx, a.cfg.Broker, a.cfg.TLS())
	if err != nil {
		return err
	}
	defer conn.Close()
	client := paho.NewClient(paho.ClientConfig{
		Conn: conn, PacketTimeout: answerLimit, OnClientError: end,
		OnServerDisconnect: func(d *paho.Disconnect) { end(refusal("closes the connection", d.Packet().Reason())) },
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){func(r paho.PublishReceived) (bool, error) {
			a.receive(Message{topicOf(r.Packet.Topic), string(r.Packet.Payload)}, r.Packet.Retain)
			return true, nil
		}},
	})
	if ack, err := client.Connect(ctx, a.connectPacket()); ack != nil && err != nil {
		return refusal("refuses the connection", (&packets.Connack{ReasonCode: ack.ReasonCode}).Reason())
	} else if err != nil {
		return err
	}
	defer func() {
		_ = conn.SetDeadline(time.Now().Add(firstPause))
		_ = client.Disconnect(new(paho.Disconnect))
	}()
	if ack, err := client.Subscribe(ctx, a.subscribePacket()); ack != nil && err != nil {
		return errors.New("the broker refuses a subscription (check its access rules)")
	} else if err != nil {
		return err
	}
	a.checkLoop()
	a.step(a.machine.Connected)
	return a.publish(ctx, client)
}

// connectPacket has no last will: a restart must not look like a lost link, and EVerest
// notices a longer absence by the communication check. The client's name is always the
// same, so that the broker keeps the commands that come during a restart.
func (a *Adapter) connectPacket() *paho.Connect {
	password := a.cfg.Password()
	return &paho.Connect{
		ClientID: "gpstad-" + a.cfg.Module, KeepAlive: 30,
		Username: a.cfg.Username, UsernameFlag: a.cfg.Username != "", Password: password, PasswordFlag: password != nil,
		Properties: &paho.ConnectProperties{
			SessionExpiryInterval: new(keepSeconds), MaximumPacketSize: new(maxPacket), ReceiveMaximum: new(maxInFlight), RequestProblemInfo: true,
		},
	}
}

// subscribePacket keeps each message's retain flag, which the broker would otherwise take off those that it queues.
func (a *Adapter) subscribePacket() *paho.Subscribe {
	var s paho.Subscribe
	add := func(t Topic, qos byte) {
		s.Subscriptions = append(s.Subscriptions, paho.SubscribeOptions{Topic: t.from(a.cfg.Module), QoS: qos, RetainAsPublished: true})
	}
	for t := range commands {
		add(t, 1)
	}
	add(Heartbeat, 0)
	add(ReadyBeacon, 0)
	return &s
}

// publish sends one message at a time. None is retained, since it would outlive the truth.
func (a *Adapter) publish(ctx context.Context, client *paho.Client) error {
	for ctx.Err() == nil {
		msg, ok := a.next()
		if !ok {
			select {
			case <-a.wake:
			case <-ctx.Done():
			}
			continue
		}
		topic := msg.Topic.to(a.cfg.Module)
		switch ack, err := client.Publish(ctx, &paho.Publish{Topic: topic, QoS: 1, Payload: []byte(msg.Payload)}); {
		case err == nil:
			a.published(msg.Topic, ack.ReasonCode != packets.PubackNoMatchingSubscribers)
		case ack != nil:
			return fmt.Errorf("the broker refuses to publish %s, with reason code %d (check its access rules)", topic, ack.ReasonCode)
		case errors.Is(err, context.DeadlineExceeded), errors.Is(err, paho.ErrInvalidArguments):
			return err
		case ctx.Err() == nil:
			return paho.ErrConnectionLost
		}
	}
	return context.Cause(ctx)
}

// refusal takes the name from Paho's text for a reason code, which goes on to quote the standard.
func refusal(what, reason string) error {
	name, _, _ := strings.Cut(reason, " - ")
	if name = strings.ToLower(strings.TrimSuffix(name, ".")); name == "session taken over" {
		name += " (does another gpstad have the same everest.module?)"
	}
	return fmt.Errorf("the broker %s: %s", what, name)
}

// explain leaves out what differs from one attempt to the next, such as port numbers.
func explain(err error) string {
	if lookup, is := errors.AsType[*net.DNSError](err); is {
		return "cannot find the address of " + lookup.Name
	}
	errno, isErrno := errors.AsType[unix.Errno](err)
	switch {
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Sprintf("the broker does not answer within %v", answerLimit)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, net.ErrClosed), errors.Is(err, context.Canceled),
		errors.Is(err, paho.ErrConnectionLost), errno == unix.ECONNRESET, errno == unix.EPIPE:
		return "the broker has closed the connection"
	case isErrno:
		return errno.Error()
	}
	text, _, _ := strings.Cut(err.Error(), ": current time ") // of a certificate that is out of date
	return text
}
